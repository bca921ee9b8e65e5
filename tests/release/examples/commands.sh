# The commands in the manual, the help and the Makefile of release 0.1, unchanged.
mvcp locate LOG -o tracks.csv --report report.html
mvcp evaluate tracks.csv truth.csv --after 5 --json
mvcp import flight.bag anchors.csv -o LOG
mvcp import tag.txt --rate 10 -o LOG
mvcp import uwb.csv gps.csv --vehicle rover -o LOG
mvcp simulate corners -o log && mvcp locate log --report report.html
mvcp locate log -o tracks.csv --report report.html
mvcp locate log --height 0,2 --smooth -o tracks.csv
mvcp locate rover.nmea -o rover.geojson
mvcp simulate corners -o demo/log && mvcp locate demo/log -o demo/tracks.csv --report demo/report.html && mvcp evaluate demo/tracks.csv demo/log/truth.csv
