/* A QEMU plugin that prints how many instructions a program of one thread ran. Debian 12 ships no
 * header for plugins, so the calls are declared here. */
#include <stdint.h>
#include <stdio.h>

typedef struct qemu_plugin_tb block;

size_t qemu_plugin_tb_n_insns(const block *);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*)(uint64_t, block *));
void qemu_plugin_register_vcpu_tb_exec_cb(block *, void (*)(unsigned, void *), int flags, void *);
void qemu_plugin_register_atexit_cb(uint64_t id, void (*)(uint64_t, void *), void *);

int qemu_plugin_version = 1;

static unsigned long long total;

static void count(unsigned processor, void *instructions) {
    (void)processor;
    total += (uintptr_t)instructions;
}

static void watch(uint64_t id, block *translated) {
    (void)id;
    qemu_plugin_register_vcpu_tb_exec_cb(translated, count, 0,
                                         (void *)qemu_plugin_tb_n_insns(translated));
}

static void report(uint64_t id, void *unused) {
    (void)id, (void)unused;
    fprintf(stderr, "%llu\n", total);
}

int qemu_plugin_install(uint64_t id, const void *info, int count, char **arguments) {
    (void)info, (void)count, (void)arguments;
    qemu_plugin_register_vcpu_tb_trans_cb(id, watch);
    qemu_plugin_register_atexit_cb(id, report, NULL);
    return 0;
}
