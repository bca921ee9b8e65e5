# The example of docs/vehicles.md in release 0.1, unchanged.
mvcp simulate all-links --vehicles 3 --duration 30 -o log
start=$(($(date +%s) + 3))
for i in 1 2 3; do
    mvcp node D$i --replay log --start $start --port 750$i --peers 7501,7502,7503 > D$i.jsonl &
done; wait
