// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * etcd's JSON gateway, through libcurl. The value starts with the epoch in twenty digits, so that
 * etcd's comparison of bytes is one of numbers, and a claim is a single transaction.
 */
#include <curl/curl.h>
#include <inttypes.h>
#include <jansson.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "pair/witness.h"
#include "util/dynamic.h"
#include "util/text.h"

#define TIMEOUT_MS   1000L
#define REPLY_MAX    (64u << 10)
#define VALUE_SIZE   40
#define EPOCH_DIGITS 20
#define NAME_BYTES   16
#define BASE64	     sodium_base64_VARIANT_ORIGINAL

/* Its checks of setopt's arguments are macros, which a pointer cannot stand in for. */
#undef curl_easy_setopt
#undef curl_easy_getinfo

#define FUNCTIONS(each)                                                                            \
	each(curl_global_init) each(curl_easy_init) each(curl_easy_setopt) each(curl_easy_perform) \
		each(curl_easy_getinfo) each(curl_easy_cleanup) each(curl_easy_strerror)

struct hf_witness {
	struct {
		FUNCTIONS(HF_DYNAMIC_MEMBER)
	} lib;
	CURL *curl;
	struct hf_lines urls;
	size_t turn;
	json_t *key;
	struct hf_text reply;
	char trouble[CURL_ERROR_SIZE];
};

static json_t *encode(const char *text, size_t length)
{
	size_t size = sodium_base64_ENCODED_LEN(length, BASE64);
	char *coded = malloc(size);
	json_t *json = NULL;

	if (coded)
		json = json_string(
			sodium_bin2base64(coded, size, (const uint8_t *)text, length, BASE64));
	free(coded);
	return json;
}

static int make_key(struct hf_witness *witness, const char *name, const uint8_t *key)
{
	static const uint8_t label[] = "witness";
	char derived[2 * NAME_BYTES + 1];
	struct hf_text path = { 0 };
	uint8_t hash[NAME_BYTES];

	crypto_generichash(hash, sizeof(hash), label, sizeof(label) - 1, key, HF_KEY_BYTES);
	sodium_bin2hex(derived, sizeof(derived), hash, sizeof(hash));
	hf_text_printf(&path, "/holdfast/%s", name ? name : derived);
	witness->key = path.failed ? NULL : encode(path.data, path.length);
	hf_text_free(&path);
	return witness->key ? 0 : -ENOMEM;
}

static int split_urls(struct hf_witness *witness, const char *urls, struct hf_error *error)
{
	for (urls += strspn(urls, ", \t"); *urls; urls += strspn(urls, ", \t")) {
		int length = (int)strcspn(urls, ", \t");

		if (strncmp(urls, "http://", strlen("http://")) != 0 &&
		    strncmp(urls, "https://", strlen("https://")) != 0)
			return hf_fail(
				error, -EINVAL,
				"the witness '%.*s' is no URL, such as http://192.0.2.9:2379",
				length, urls);
		if (hf_lines_add(&witness->urls, "%.*s/v3/kv/txn",
				 length - (urls[length - 1] == '/'), urls))
			return hf_fail_memory(error);
		urls += length;
	}
	return witness->urls.count ? 0 : hf_fail(error, -EINVAL, "the witness has no URL");
}

static size_t collect(char *bytes, size_t size, size_t count, void *context)
{
	struct hf_text *reply = context;

	hf_text_append(reply, bytes, size * count);
	return reply->failed || reply->length > REPLY_MAX ? 0 : size * count;
}

static int use_file(struct hf_witness *witness, CURLoption option, const char *path,
		    struct hf_error *error)
{
	if (!path)
		return 0;
	if (access(path, R_OK))
		return hf_fail_errno(error, "cannot read %s", path);
	witness->lib.curl_easy_setopt(witness->curl, option, path);
	return 0;
}

static int set_up(struct hf_witness *witness, const struct hf_witness_settings *settings,
		  struct hf_error *error)
{
	int err = hf_dynamic_load("libcurl.so.4", FUNCTIONS(HF_DYNAMIC_NAME), &witness->lib, error);
	CURL *curl;

	if (err)
		return err;
	curl = witness->lib.curl_global_init(CURL_GLOBAL_DEFAULT) ? NULL :
								    witness->lib.curl_easy_init();
	if (!curl)
		return hf_fail(error, -ELIBBAD, "libcurl does not start");
	witness->curl = curl;
	witness->lib.curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
	witness->lib.curl_easy_setopt(curl, CURLOPT_PROXY, "");
	witness->lib.curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, TIMEOUT_MS);
	witness->lib.curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, collect);
	witness->lib.curl_easy_setopt(curl, CURLOPT_WRITEDATA, &witness->reply);
	witness->lib.curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, witness->trouble);
	/* etcd takes HTTP/2 on a TLS port for gRPC. */
	witness->lib.curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
	err = use_file(witness, CURLOPT_CAINFO, settings->ca_file, error);
	if (!err)
		err = use_file(witness, CURLOPT_SSLCERT, settings->certificate_file, error);
	return err ? err : use_file(witness, CURLOPT_SSLKEY, settings->key_file, error);
}

int hf_witness_open(const struct hf_witness_settings *settings, const uint8_t key[HF_KEY_BYTES],
		    struct hf_witness **witness, struct hf_error *error)
{
	struct hf_witness *new = calloc(1, sizeof(*new));
	int err = !new || make_key(new, settings->name, key) ? hf_fail_memory(error) : 0;

	if (!err)
		err = split_urls(new, settings->urls, error);
	if (!err)
		err = set_up(new, settings, error);
	if (err)
		hf_witness_close(new);
	else
		*witness = new;
	return err;
}

void hf_witness_close(struct hf_witness *witness)
{
	if (!witness)
		return;
	if (witness->curl)
		witness->lib.curl_easy_cleanup(witness->curl);
	hf_text_free(&witness->reply);
	hf_lines_free(&witness->urls);
	json_decref(witness->key);
	free(witness);
}

/* No value compares with that of a missing key, so the first claim has a branch of its own. */
static json_t *make_request(json_t *key, const struct hf_verdict *claim)
{
	char value[VALUE_SIZE];
	json_t *put, *request;

	if (!claim->token)
		return json_pack("{s[{s{sO}}]}", "success", "request_range", "key", key);
	snprintf(value, sizeof(value), "%020" PRIu64 " %016" PRIx64, claim->epoch, claim->token);
	put = json_pack("{s{sO so}}", "request_put", "key", key, "value",
			encode(value, strlen(value)));
	request = json_pack("{s[{sO ss ss so}] s[O {s{sO}}] s[{s{s[{sO ss ss ss}] s[O]}} {s{sO}}]}",
			    "compare", "key", key, "target", "VALUE", "result", "LESS", "value",
			    encode(value, EPOCH_DIGITS), "success", put, "request_range", "key",
			    key, "failure", "request_txn", "compare", "key", key, "target",
			    "VERSION", "result", "EQUAL", "version", "0", "success", put,
			    "request_range", "key", key);
	json_decref(put);
	return request;
}

static int post(struct hf_witness *witness, const char *body, struct hf_error *error)
{
	CURLcode result;
	long status = 0;

	hf_text_free(&witness->reply);
	witness->trouble[0] = '\0';
	witness->lib.curl_easy_setopt(witness->curl, CURLOPT_URL,
				      witness->urls.items[witness->turn]);
	witness->lib.curl_easy_setopt(witness->curl, CURLOPT_POSTFIELDS, body);
	result = witness->lib.curl_easy_perform(witness->curl);
	if (result)
		return hf_fail(error, -EHOSTUNREACH, "%s",
			       *witness->trouble ? witness->trouble :
						   witness->lib.curl_easy_strerror(result));
	witness->lib.curl_easy_getinfo(witness->curl, CURLINFO_RESPONSE_CODE, &status);
	return status == 200 ? 0 :
			       hf_fail(error, -EPROTO, "it answers with HTTP status %ld", status);
}

static int read_verdict(const json_t *reply, struct hf_verdict *verdict, struct hf_error *error)
{
	const json_t *responses = json_object_get(reply, "responses");
	const json_t *range = json_object_get(
		json_array_get(responses, json_array_size(responses) - 1), "response_range");
	const json_t *coded =
		json_object_get(json_array_get(json_object_get(range, "kvs"), 0), "value");
	char value[VALUE_SIZE] = "", *end;

	*verdict = (struct hf_verdict){ 0, 0 };
	if (!json_is_object(range))
		return hf_fail(error, -EPROTO, "its answer is not etcd's");
	if (!json_object_get(range, "kvs"))
		return 0;
	if (json_is_string(coded))
		sodium_base642bin((uint8_t *)value, sizeof(value) - 1, json_string_value(coded),
				  json_string_length(coded), NULL, NULL, NULL, BASE64);
	verdict->epoch = strtoull(value, &end, 10);
	if (end == value + EPOCH_DIGITS)
		verdict->token = strtoull(end, &end, 16);
	return verdict->token ? 0 : hf_fail(error, -EPROTO, "its key holds something else");
}

int hf_witness_ask(struct hf_witness *witness, const struct hf_verdict *claim,
		   struct hf_verdict *verdict, struct hf_error *error)
{
	json_t *request = make_request(witness->key, claim), *reply;
	char *body = json_dumps(request, JSON_COMPACT);
	int err = body ? post(witness, body, error) : hf_fail_memory(error);

	if (!err) {
		reply = json_loads(hf_text_get(&witness->reply), 0, NULL);
		err = read_verdict(reply, verdict, error);
		json_decref(reply);
	}
	if (err)
		witness->turn = (witness->turn + 1) % witness->urls.count;
	free(body);
	json_decref(request);
	return err;
}
