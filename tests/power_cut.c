/* Preloaded into a process, it notes every write, truncation and sync of the files under $WATCHED in $JOURNAL.
   An entry is a line "KIND NAME OFFSET SIZE", followed by the bytes if it is a write. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static void note(const char *kind, const char *path, long long offset, size_t size, const void *data) {
    const char *watched = getenv("WATCHED");
    if (strncmp(path, watched, strlen(watched)) != 0) return;
    pthread_mutex_lock(&lock);
    FILE *journal = fopen(getenv("JOURNAL"), "a");
    fprintf(journal, "%s %s %lld %zu\n", kind, strrchr(path, '/') + 1, offset, size);
    fwrite(data, 1, size, journal);
    fclose(journal);
    pthread_mutex_unlock(&lock);
}

static void note_open_file(const char *kind, int file, long long offset, size_t size, const void *data) {
    char link[64], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) > 0) note(kind, path, offset, size, data);
}

#define REAL(name) ((typeof(&name))dlsym(RTLD_NEXT, #name))

ssize_t pwrite64(int file, const void *data, size_t size, off64_t offset) {
    note_open_file("write", file, offset, size, data);
    return REAL(pwrite64)(file, data, size, offset);
}

int ftruncate64(int file, off64_t size) {
    note_open_file("truncate", file, size, 0, "");
    return REAL(ftruncate64)(file, size);
}

/* Only the order matters, so the disk is not really asked. */
int fdatasync(int file) {
    note_open_file("sync", file, 0, 0, "");
    return 0;
}

int fsync(int file) { return fdatasync(file); }

int unlink(const char *path) {
    note("unlink", path, 0, 0, "");
    return REAL(unlink)(path);
}
