/* Run the fuzz target on some files, and on every prefix of each, without libFuzzer. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int main(int count, char **paths) {
    static uint8_t content[1 << 16];
    for (int i = 1; i < count; i++) {
        FILE *file = fopen(paths[i], "rb");
        if (!file)
            return perror(paths[i]), 1;
        size_t size = fread(content, 1, sizeof content, file);
        fclose(file);
        for (size_t length = 1; length <= size; length++) {
            uint8_t *exact = memcpy(malloc(length), content, length);
            LLVMFuzzerTestOneInput(exact, length);
            free(exact);
        }
    }
    printf("replayed %d fuzz inputs\n", count - 1);
    return 0;
}
