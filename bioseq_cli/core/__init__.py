"""The science. Nothing here prints, exits, parses a user's file or imports click."""
