// Two nodes with different origins, from C++. Prints the default options, and where "b" ends up.
#include <mvcp.h>

#include <cmath>
#include <cstdio>

int main() {
    const mvcp_options o = mvcp_default_options();
    alignas(8) static unsigned char memory[2][MVCP_NODE_SIZE(1, 1, 1, 0)];
    const char *ids[] = {"a", "b"};
    mvcp_node *nodes[2];
    for (int i = 0; i < 2; i++) {
        const mvcp_node_config config = {mvcp_key(ids[i]), {30 * i, 3948996, 0}, o, 1, 1, 1, 0};
        if (mvcp_node_init(nodes + i, memory[i], 1000, &config) != MVCP_FULL ||
            mvcp_node_init(nodes + i, memory[i] + 1, sizeof memory[i], &config) != MVCP_INVALID ||
            mvcp_node_init(nodes + i, memory[i], sizeof memory[i], &config) != MVCP_OK)
            return 1;
        const mvcp_real place[3] = {0, 0, 0}, spread = i ? 1 : 0.05f;
        const mvcp_real sigma[3] = {spread, spread, spread};
        mvcp_node_fix(nodes[i], 0, place, sigma);
        mvcp_node_range(nodes[i], 0, mvcp_key(ids[1 - i]), 29, NAN);
        mvcp_node_begin(nodes[i], 0);
    }
    uint8_t messages[2][MVCP_MESSAGE_SIZE];
    while (const size_t size = mvcp_node_send(nodes[0], messages[0])) {
        mvcp_node_receive(nodes[0], messages[1], mvcp_node_send(nodes[1], messages[1]));
        mvcp_node_receive(nodes[1], messages[0], size);
    }
    mvcp_estimate estimate;
    mvcp_node_end(nodes[1], &estimate);
    std::printf("%d %g %g %g %g %g %g %g %d %g %g %g %g %u %g\n", o.rounds, o.accel[0], o.accel[1],
                o.range_sigma, o.range_bias, o.gnss_correlation, o.height[0], o.height[1],
                o.learn_accel, o.gnss_shared, o.range_scale, o.curvature[0], o.curvature[1],
                static_cast<unsigned>(mvcp_key("b")), estimate.position[0]);
}
