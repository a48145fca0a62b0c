/* SigMF metadata, the containers of recordings, file names and configuration files. */
#include "fuzz/target.h"

#include "base/text.h"
#include "config/print.h"
#include "iq/container/mat_inflate.h"
#include "iq/file/file_name.h"
#include "iq/reader.h"

#include <cabc/event.h>

#include <string.h>

void fuzz_sow_texts(const char *const *texts, fuzz_seed_handler *take, void *user)
{
    for (; *texts != NULL; texts++) {
        take(*texts, strlen(*texts), user);
    }
}

/* A recording is refused with a reason, or gives as many samples as it promised, or warns. */
static bool read_recording(const char *name)
{
    struct cabc_config config;
    struct cabc_error error = {0};
    cabc_config_init(&config);
    const char *path = scratch_path(name);
    struct cabc_iq_reader *reader = cabc_iq_open(&path, 1, &config, &error);
    if (reader == NULL) {
        require(error.status != CABC_OK && error.message[0] != '\0');
        return false;
    }
    float complex samples[50 * CABC_MAX_ANTENNAS];
    uint64_t count = 0;
    for (struct cabc_iq_block block = {0}; !block.ended; count += block.count) {
        if (cabc_iq_read_float(reader, samples, 50, &block, &error) != CABC_OK) {
            /* Only a stream can turn out to be empty, or a bomb. */
            require(error.message[0] != '\0' &&
                    (cabc_iq_info(reader)->samples == 0 || cabc_iq_warning(reader, 0) != NULL ||
                     strstr(error.message, "limit") != NULL));
            cabc_iq_close(reader);
            return false;
        }
    }
    assert_true(count == cabc_iq_info(reader)->samples || cabc_iq_info(reader)->samples == 0 ||
                cabc_iq_warning(reader, 0) != NULL);
    cabc_iq_close(reader);
    return true;
}

static bool run_sigmf(const uint8_t *bytes, size_t size)
{
    static const char samples[1001];
    write_scratch_file("a.sigmf-data", samples, sizeof samples);
    write_scratch_file("a.sigmf-meta", bytes, size);
    return read_recording("a.sigmf-meta");
}

static const char *const METADATA[] = {
    "{\"global\":{\"core:datatype\":\"cu8\"}}",
    "{\"global\":{\"core:datatype\":\"ci16_be\",\"core:sample_rate\":2e7,\"core:num_channels\":2,"
    "\"core:offset\":5,\"core:dataset\":\"a.sigmf-data\",\"core:trailing_bytes\":3},\"captures\":["
    "{\"core:sample_start\":5,\"core:header_bytes\":4,\"core:frequency\":2412e6,"
    "\"core:datetime\":\"2025-01-02T03:04:05.6Z\"},{\"core:sample_start\":20,\"core:global_index\":"
    "90,\"core:header_bytes\":9},{\"core:sample_start\":30,\"cabc:lost\":null}],"
    "\"annotations\":[{\"core:label\":\"a\\\"]\"}]}",
    NULL,
};

static void sow_sigmf(fuzz_seed_handler *take, void *user)
{
    fuzz_sow_texts(METADATA, take, user);
}

static bool run_container(const uint8_t *bytes, size_t size)
{
    write_scratch_file("container", bytes, size);
    return read_recording("container");
}

static void sow_container(fuzz_seed_handler *take, void *user)
{
#define FORMAT "fmt \20\0\0\0\1\0\2\0\0\55\61\1\0\264\304\4\4\0\20\0"
    static const char wav[] = "RIFF\70\0\0\0WAVE" FORMAT "data\10\0\0\0IIQQIIQQauxi\4\0\0\0....";
    static const char rf64[] =
        "RF64\377\377\377\377WAVEds64\34\0\0\0\120\0\0\0\0\0\0\0"
        "\10\0\0\0\0\0\0\0\2\0\0\0\0\0\0\0\0\0\0\0" FORMAT "data\377\377\377\377IIQQIIQQ";
    static const char kiwi[] =
        "RIFF\0\0\0\0WAVE" FORMAT "data\4\0\0\0IIQQkiwi\1\0\0\0..data\4\0\0\0IIQQ";
    static const char sdriq[] =
        "\100\170\175\1\100\253\101\221\0\0\0\0\0\0\0\0\0\0\0\0\30\0\0\0\0\0\0\0"
        "\306\156\201\176IIIIQQQQ";
    take(kiwi, sizeof kiwi - 1, user);
    take(sdriq, sizeof sdriq - 1, user);
    take(wav, sizeof wav - 1, user);
    take(rf64, sizeof rf64 - 1, user);
    run_sigmf((const uint8_t *)METADATA[1], strlen(METADATA[1]));
    const struct run *gnu = run_ok("tar c -b1 --mtime=@0 --format=gnu a.sigmf-*");
    const struct run *pax = run_ok("tar c -b1 --mtime=@0 --format=pax a.sigmf-* --pax-option="
                                   "delete=?time,comment:=seed");
    take(gnu->out, gnu->out_size, user);
    take(pax->out, pax->out_size, user);
    const struct run *packed = run_ok("tar c -b1 --mtime=@0 a.sigmf-* | gzip -n");
    take(packed->out, packed->out_size, user);
}

/* Takes the header's dictionary, and supplies the rest. */
static bool run_npy(const uint8_t *bytes, size_t size)
{
    static const char samples[1000];
    struct cabc_text file = {0};
    cabc_text_append(&file, "\x93NUMPY\1\0", 8);
    cabc_text_append(&file, (const char *)&(uint16_t){(uint16_t)size}, 2);
    cabc_text_append(&file, (const char *)bytes, size);
    cabc_text_append(&file, samples, sizeof samples);
    write_scratch_file("a.npy", file.bytes, file.length);
    cabc_text_free(&file);
    return read_recording("a.npy");
}

static void sow_npy(fuzz_seed_handler *take, void *user)
{
    static const char *const headers[] = {
        "{'descr': '<c8', 'fortran_order': False, 'shape': (2, 31), }\n",
        "{'descr': '>i2', 'fortran_order': True, 'shape': (1, 3, 20L, 2)}",
        "{'descr': [('i', '|u1'), ('q', '|u1')], 'fortran_order': False, 'shape': (9,)}", NULL};
    fuzz_sow_texts(headers, take, user);
}

static bool run_csv(const uint8_t *bytes, size_t size)
{
    write_scratch_file("a.csv", bytes, size);
    return read_recording("a.csv");
}

static void sow_csv(fuzz_seed_handler *take, void *user)
{
    static const char *const texts[] = {
        "\xef\xbb\xbftitle\r\nt;Q;I\r\n1;\"0,5\";-1e3\r\n2;3;nan\r\n3;4;5\r\n;;\r\n",
        "# a b\n(1+-2j) 3.5i\n0 4-2j\n", "6, 23\n15, -7\n", NULL};
    static const char utf16[] = "\xff\xfe\x31\0\t\0\x32\0\n\0";
    fuzz_sow_texts(texts, take, user);
    take(utf16, sizeof utf16 - 1, user);
}

/* Only our own pass over a MAT-file; the rest is libmatio's. */
static bool run_mat(const uint8_t *bytes, size_t size)
{
    struct cabc_warnings warnings = {0};
    struct cabc_input_file file = {0};
    write_scratch_file("a.mat", bytes, size);
    const bool inflated =
        cabc_input_file_open(&file, scratch_path("a.mat"), &warnings, NULL) == CABC_OK &&
        cabc_mat_inflate(&file, NULL) == CABC_OK;
    cabc_input_file_close(&file);
    return inflated;
}

static void sow_mat(fuzz_seed_handler *take, void *user)
{
    static const char elements[] = "\0\1IM\16\0\0\0\2\0\0\0ab\17\0\0\0\11\0\0\0"
                                   "\170\234\113\4\0\0\142\0\142";
    char mat[CABC_MAT_HEADER_BYTES - 4 + sizeof elements - 1] = "MATLAB";
    memcpy(mat + CABC_MAT_HEADER_BYTES - 4, elements, sizeof elements - 1);
    take(mat, sizeof mat, user);
}

static bool run_name(const uint8_t *bytes, size_t size)
{
    char *name = strndup((const char *)bytes, size);
    require(name != NULL);
    const struct cabc_name_facts facts = cabc_name_facts(name);
    free(name);
    assert_between(facts.rate_hz, 0, 500e6);
    assert_between(facts.freq_hz, 0, 100e9);
    return facts.rate_hz > 0;
}

static void sow_name(fuzz_seed_handler *take, void *user)
{
    static const char *const names[] = {"gqrx_20240102_030405_2437000000_25000000_fc.raw",
                                        "g001_433.92M_250k.cu8", "a/2412MHz-20Msps_ci16_be.dat",
                                        NULL};
    fuzz_sow_texts(names, take, user);
}

/* An include could name any file or device of this machine. */
static bool may_include(const uint8_t *bytes, size_t size)
{
    struct cabc_text text = {0};
    cabc_text_append(&text, (const char *)bytes, size);
    const bool found =
        cabc_text_normalise(&text, "", NULL) == CABC_OK && strstr(text.bytes, "include") != NULL;
    cabc_text_free(&text);
    return found;
}

/* Whatever a file sets is also allowed on the command line, as it is printed. */
static bool run_config(const uint8_t *bytes, size_t size)
{
    struct cabc_config config;
    cabc_config_init(&config);
    write_scratch_file("a.cfg", bytes, size);
    if (may_include(bytes, size) ||
        cabc_config_load(&config, scratch_path("a.cfg"), NULL) != CABC_OK) {
        return false;
    }
    const struct cabc_key *key = NULL;
    for (size_t i = 0; (key = cabc_config_key_at(i)) != NULL; i++) {
        if (config.given[i]) {
            const struct cabc_value_text printed = cabc_config_text(&config, key);
            require(cabc_config_set(&config, key->name, printed.text, NULL) == CABC_OK);
        }
    }
    return true;
}

static void sow_config(fuzz_seed_handler *take, void *user)
{
    static const char *const texts[] = {
        "\xef\xbb\xbf# a\r\nrate_mhz = 30.72; freq_mhz = 2.4 GHz\r\nwaveform = 'OFDM'",
        "tag = { id = 0x1f; message = \"a\\x41\\\"\"; spreading = 4L; }; /* b */ input.swap_iq: on",
        "ber = { snr_db = [0, 5.5]; antennas = (1, 2); }; // c\nchannel.cfo_hz = -3e4", NULL};
    static const char utf16[] = "\xff\xfes\0e\0e\0d\0=\0\x37\0";
    fuzz_sow_texts(texts, take, user);
    take(utf16, sizeof utf16 - 1, user);
}

const struct fuzz_target fuzz_sigmf = {"sigmf", run_sigmf, sow_sigmf};
const struct fuzz_target fuzz_container = {"container", run_container, sow_container};
const struct fuzz_target fuzz_npy = {"npy", run_npy, sow_npy};
const struct fuzz_target fuzz_csv = {"csv", run_csv, sow_csv};
const struct fuzz_target fuzz_mat = {"mat", run_mat, sow_mat};
const struct fuzz_target fuzz_name = {"name", run_name, sow_name};
const struct fuzz_target fuzz_config = {"config", run_config, sow_config};
