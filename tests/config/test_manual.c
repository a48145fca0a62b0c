/* Keeps the table that ends docs/configuration.md in step with the key tables. With --rewrite, as
 * in `make key-table`, it rewrites the table instead. */
#include "support/testing.h"

#include "config/config.h"
#include "config/value.h"

#include <stdio.h>
#include <string.h>

static const char MANUAL[] = "docs/configuration.md";
static const char HEADING[] = "| key | default | allowed | meaning |\n|---|---|---|---|\n";

/* The manual as it should be, for the caller to free. */
static char *with_current_table(const char *manual)
{
    const char *table = strstr(manual, HEADING);
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    require(table != NULL && out != NULL);
    fprintf(out, "%.*s%s", (int)(table - manual), manual, HEADING);
    const struct cabc_key *key = NULL;
    for (size_t i = 0; (key = cabc_config_key_at(i)) != NULL; i++) {
        fprintf(out, "| `%s` | %s | %s | %s |\n", key->name,
                key->fallback != NULL ? key->fallback : "", cabc_value_allowed(key).text,
                key->help);
    }
    fclose(out);
    return text;
}

static void the_manual_lists_every_key_as_it_is(void **state)
{
    (void)state;
    char *manual = read_whole_file(MANUAL, NULL);
    char *current = with_current_table(manual);
    const bool in_step = strcmp(manual, current) == 0;
    free(manual);
    free(current);
    if (!in_step) {
        fail_msg("%s is out of step with the keys; run `make key-table`", MANUAL);
    }
}

static int rewrite(void)
{
    char *manual = read_whole_file(MANUAL, NULL);
    char *current = with_current_table(manual);
    FILE *file = fopen(MANUAL, "w");
    require(file != NULL);
    const bool written = fputs(current, file) >= 0;
    free(manual);
    free(current);
    return fclose(file) == 0 && written ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_manual_lists_every_key_as_it_is)};
    if (argc == 2 && strcmp(argv[1], "--rewrite") == 0) {
        return rewrite();
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
