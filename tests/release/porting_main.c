/* Drives examples/porting.c: a drone at rest among five stations, whose neighbour is silent. */
#include <math.h>
#include <mvcp.h>
#include <stdio.h>

int set_up(void);
void on_vehicle_range(int64_t time, uint32_t vehicle, float metres);
void on_station_range(int64_t time, uint32_t station, const float position[3], float metres);
void on_fix(int64_t time, const float position[3], const float sigma[3]);
mvcp_status on_epoch(int64_t time, mvcp_estimate *estimate);

static int broadcasts;

void radio_broadcast(const uint8_t *frame, size_t size) {
    broadcasts += frame && size;
}

size_t radio_next_frame(uint8_t *frame, size_t room) {
    (void)frame, (void)room;
    return 0;
}

int main(void) {
    const float sites[5][3] = {{0, 0, 0}, {12, 0, 5}, {12, 9, 0}, {0, 9, 5}, {6, -2, 2}};
    const float place[3] = {4, 3, 1}, fix[3] = {5, 3, 1}, sigma[3] = {2, 2, 4};
    mvcp_estimate estimate;
    mvcp_status status = MVCP_UNKNOWN;
    if (!set_up())
        return 1;
    for (int64_t time = 0; time < 3000000; time += 100000) {
        for (uint32_t i = 0; i < 5; i++) {
            const float *site = sites[i];
            float level = hypotf(site[0] - place[0], site[1] - place[1]);
            on_station_range(time, i + 1, site, hypotf(level, site[2] - place[2]));
        }
        on_vehicle_range(time, mvcp_key("drone-8"), 20);
        on_fix(time, fix, sigma);
        status = on_epoch(time, &estimate);
    }
    printf("%d %d %f %f %f\n", (int)status, broadcasts, (double)estimate.position[0],
           (double)estimate.position[1], (double)estimate.position[2]);
    return 0;
}
