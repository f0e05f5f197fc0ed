"""Trees as data: splits, supports, rerooting, consensus and the topology that searches change."""
