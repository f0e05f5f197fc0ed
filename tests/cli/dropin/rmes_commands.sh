# The commands whose output, from R'MES 3.1.0, is in rmes_expected.json.
rmes --gauss -s lambda.fa -l 4 -m 2 -o gauss_l4_m2
rmes.format < gauss_l4_m2.0 > gauss_l4_m2.table
rmes.format --tmin 0 --tmax 0 < gauss_l4_m2.0 > gauss_l4_m2.all.table
rmes --gauss -s lambda.fa -l 2 -m 0 -o gauss_l2_m0
rmes --gauss -s lambda.fa -l 5 -o gauss_l5_default
rmes --gauss -s lambda.fa -l 6 -m 2 -o gauss_l6_m2
rmes --gauss --seq lambda.fa --dna -i 2 -a 4 --max -o gauss_l2to4_max
rmes.format --tmin -4 --tmax 5 < gauss_l2to4_max.0 > gauss_l2to4_max.table
rmes --gauss -s lambda.fa -l 4 -m 1 --phases 3 -o phases_l4_m1
rmes --gauss -s lambda.fa -l 4 -m 2 --phases 3 -o phases_l4_m2
rmes.format < phases_l4_m1.2 > phases_l4_m1.2.table
rmes --compoundpoisson -s lambda.fa -l 6 -m 1 -o compound_l6_m1
rmes.format < compound_l6_m1.0 > compound_l6_m1.table
rmes --poisson -s lambda.fa -l 6 -m 1 -o poisson_l6_m1
rmes.format < poisson_l6_m1.0 > poisson_l6_m1.table
rmes --skew -s lambda.fa -l 4 -m 1 -o skew_l4_m1
rmes.gfam -t demo -p '#n##' > xnxx.fam
rmes --gauss -s lambda.fa -f xnxx.fam -m 1 -o family_gauss
rmes.format < family_gauss.0 > family_gauss.table
rmes.gfam -t rare -p 'ct#n##' > ctxnxx.fam
rmes --compoundpoisson -s lambda.fa -f ctxnxx.fam -m 1 -o family_compound
rmes.format < family_compound.0 > family_compound.table
rmes.composition -s lambda.fa -l 2 > composition_l2.txt
