# Small inputs for the transcripts, cut from data/ without the help of bsq.

# piece FILE NAME FIRST LAST writes those letters of a file with one record.
piece() { echo ">$2"; grep -v '>' "$1" | tr -d '\n' | cut -c "$3-$4"; }
# rows FILE FIRST LAST writes those columns of every record, each on one line.
rows() {
    awk -v first="$2" -v last="$3" '
        function put() { if (name) print name "\n" substr(row, first, last - first + 1) }
        /^>/ { put(); name = $1; row = ""; next }
        { row = row $0 }
        END { put() }' "$1"
}

piece data/lambda.fa head 1 3000 >head.fa
{ piece data/lambda.fa left 20001 23000; piece data/lambda.fa right 30001 31500; } >two.fa
sed '2s/^.\{500\}/\L&/' head.fa >masked.fa
rows data/primates.fa 1 898 | sed -n 3,14p >apes.fa
rows data/primates.fa 1 60 | sed -n 5,10p >short.fa
rows data/globins.fa 1 70 >starts.fa
sed -n 1,2p starts.fa >beta.fa
sed -n 5,8p starts.fa >alpha.fa
printf 'left\t0\t1500\tlow\nleft\t1500\t3000\thigh\nright\t0\t1500\tlow\n' >labels.bed
printf '  A C G T\nA 0 2 1 2\nC 2 0 2 1\nG 1 2 0 2\nT 2 1 2 0\n' >costs.tab
echo '((Homo_sapiens:.04,Pan:.05):.02,Gorilla:.06,(Pongo:.1,(Hylobates:.1,Lemur_catta:.3):.02):.04);' >apes.nwk
printf '%s\n' '((a:1,b:1)90:1,(c:1,d:2)60:1,e:1);' '((a:1,b:2):1,(c:1,e:1):1,d:1);' \
    '((a:1,c:1):2,(b:1,d:1):1,e:3);' '((a:2,b:1):1,(c:1,d:1):3,e:1);' >four.nwk
