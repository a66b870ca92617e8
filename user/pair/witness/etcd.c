// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The witness's client, which uses etcd's JSON gateway through libcurl. The value starts with the
 * epoch as twenty decimal digits. etcd's comparison of bytes is then a comparison of numbers, and a
 * claim is a single transaction.
 *
 * An etcd member may die together with a node, just when it is needed. So if the member that
 * answered last does not answer promptly, the next is asked as well, and the first answer counts.
 */
#include <curl/curl.h>
#include <inttypes.h>
#include <jansson.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/dynamic.h"
#include "base/macros.h"
#include "base/text/text.h"
#include "pair/witness/etcd.h"

#define TIMEOUT_MS 1000L
/* A member gets this long to answer before the next is asked as well. */
#define STAGGER	     (100 * HF_NS_PER_MS)
#define MEMBERS_MAX  9
#define REPLY_MAX    (64u << 10)
#define VALUE_SIZE   40
#define EPOCH_DIGITS 20
#define NAME_BYTES   16
#define BASE64	     sodium_base64_VARIANT_ORIGINAL

/* curl.h defines these as type-checking macros, which would break calls through a pointer. */
#undef curl_easy_setopt
#undef curl_easy_getinfo

/* clang-format off */
#define FUNCTIONS(each) \
	each(curl_global_init) each(curl_easy_init) each(curl_easy_setopt) each(curl_easy_getinfo) \
	each(curl_easy_cleanup) each(curl_easy_strerror) each(curl_multi_init) \
	each(curl_multi_add_handle) each(curl_multi_remove_handle) each(curl_multi_perform) \
	each(curl_multi_poll) each(curl_multi_info_read) each(curl_multi_cleanup)
/* clang-format on */

struct member {
	CURL *curl;
	struct hf_text reply;
	char error_text[CURL_ERROR_SIZE];
};

struct hf_witness {
	struct {
		FUNCTIONS(HF_DYNAMIC_MEMBER)
	} lib;
	CURLM *multi;
	struct hf_lines urls;
	struct member members[MEMBERS_MAX];
	size_t preferred; /* the index of the member that answered last, which is asked first */
	json_t *key; /* the name of the etcd key, in base64 */
};

static json_t *base64_string(const char *text, size_t length)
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
	witness->key = path.failed ? NULL : base64_string(path.data, path.length);
	hf_text_free(&path);
	return witness->key ? 0 : -ENOMEM;
}

static int split_urls(struct hf_witness *witness, const struct hf_witness_settings *settings,
		      struct hf_error *error)
{
	const char *urls = settings->urls;

	for (urls += strspn(urls, ", \t"); *urls; urls += strspn(urls, ", \t")) {
		bool secure = !strncmp(urls, "https://", strlen("https://"));
		int length = (int)strcspn(urls, ", \t");

		if ((!secure && strncmp(urls, "http://", strlen("http://")) != 0) ||
		    strchr("/, \t", strchr(urls, ':')[strlen("://")]))
			return hf_fail(
				error, -EINVAL,
				"the witness '%.*s' is no URL, such as http://192.0.2.9:2379",
				length, urls);
		if (!secure && (settings->ca_file || settings->certificate_file))
			return hf_fail(error, -EINVAL,
				       "the witness '%.*s' must be https://, to use certificates",
				       length, urls);
		if (witness->urls.count == MEMBERS_MAX)
			return hf_fail(error, -EINVAL, "the witness has more than %d URLs",
				       MEMBERS_MAX);
		if (hf_lines_add(&witness->urls, "%.*s/v3/kv/txn",
				 length - (urls[length - 1] == '/'), urls))
			return hf_fail_memory(error);
		urls += length;
	}
	return witness->urls.count ? 0 : hf_fail(error, -EINVAL, "the witness has no URL");
}

static size_t append_reply(char *bytes, size_t size, size_t count, void *context)
{
	struct hf_text *reply = context;

	hf_text_append(reply, bytes, size * count);
	return reply->failed || reply->length > REPLY_MAX ? 0 : size * count;
}

/* Without this, the kernel would retransmit an abandoned claim for minutes. */
static int discard_on_close(void *context, curl_socket_t fd, curlsocktype purpose)
{
	const struct linger discard = { .l_onoff = 1 };

	(void)context;
	(void)purpose;
	setsockopt(fd, SOL_SOCKET, SO_LINGER, &discard, sizeof(discard));
	return CURL_SOCKOPT_OK;
}

static int set_up_member(struct hf_witness *witness, size_t index,
			 const struct hf_witness_settings *settings)
{
	typeof(witness->lib.curl_easy_setopt) set = witness->lib.curl_easy_setopt;
	struct member *member = &witness->members[index];
	CURL *curl = witness->lib.curl_easy_init();

	member->curl = curl;
	if (!curl || set(curl, CURLOPT_URL, witness->urls.items[index]))
		return -ENOMEM;
	set(curl, CURLOPT_NOSIGNAL, 1L);
	set(curl, CURLOPT_PROXY, "");
	set(curl, CURLOPT_TIMEOUT_MS, TIMEOUT_MS);
	set(curl, CURLOPT_SOCKOPTFUNCTION, discard_on_close);
	set(curl, CURLOPT_WRITEFUNCTION, append_reply);
	set(curl, CURLOPT_WRITEDATA, &member->reply);
	set(curl, CURLOPT_ERRORBUFFER, member->error_text);
	/* etcd takes HTTP/2 on a TLS port for gRPC. */
	set(curl, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
	/* Unless CAPATH is cleared, the system's authorities are trusted beside the named one. */
	if (settings->ca_file &&
	    (set(curl, CURLOPT_CAINFO, settings->ca_file) || set(curl, CURLOPT_CAPATH, NULL)))
		return -ENOMEM;
	/* With no passphrase, OpenSSL would ask the terminal for one. */
	if (set(curl, CURLOPT_SSLCERT, settings->certificate_file) ||
	    set(curl, CURLOPT_SSLKEY, settings->key_file) || set(curl, CURLOPT_KEYPASSWD, ""))
		return -ENOMEM;
	return 0;
}

static int set_up(struct hf_witness *witness, const struct hf_witness_settings *settings,
		  struct hf_error *error)
{
	const char *files[] = { settings->ca_file, settings->certificate_file, settings->key_file };
	int err = hf_dynamic_load("libcurl.so.4", FUNCTIONS(HF_DYNAMIC_NAME), &witness->lib, error);

	if (err)
		return err;
	for (size_t i = 0; i < HF_COUNT(files); i++)
		if (files[i] && access(files[i], R_OK))
			return hf_fail_errno(error, "cannot read %s", files[i]);
	if (!witness->lib.curl_global_init(CURL_GLOBAL_DEFAULT))
		witness->multi = witness->lib.curl_multi_init();
	for (size_t i = 0; witness->multi && !err && i < witness->urls.count; i++)
		err = set_up_member(witness, i, settings);
	return witness->multi && !err ? 0 : hf_fail(error, -ELIBBAD, "libcurl does not start");
}

int hf_witness_open(const struct hf_witness_settings *settings, const uint8_t key[HF_KEY_BYTES],
		    struct hf_witness **witness, struct hf_error *error)
{
	struct hf_witness *new = calloc(1, sizeof(*new));

	*witness = new;
	if (!new || make_key(new, settings->name, key))
		return hf_fail_memory(error);
	return split_urls(new, settings, error) ?: set_up(new, settings, error);
}

void hf_witness_close(struct hf_witness *witness)
{
	if (!witness)
		return;
	for (size_t i = 0; i < MEMBERS_MAX && witness->members[i].curl; i++) {
		witness->lib.curl_easy_cleanup(witness->members[i].curl);
		hf_text_free(&witness->members[i].reply);
	}
	if (witness->multi)
		witness->lib.curl_multi_cleanup(witness->multi);
	hf_lines_free(&witness->urls);
	json_decref(witness->key);
	free(witness);
}

/*
 * Builds the etcd transaction. A comparison with a missing key's value always fails, so the very
 * first claim needs a nested transaction that compares the key's version.
 */
static json_t *make_request(json_t *key, const struct hf_witness_value *claim)
{
	char value[VALUE_SIZE];
	json_t *put, *request;

	if (!claim->token)
		return json_pack("{s[{s{sO}}]}", "success", "request_range", "key", key);
	snprintf(value, sizeof(value), "%020" PRIu64 " %016" PRIx64, claim->epoch, claim->token);
	put = json_pack("{s{sO so}}", "request_put", "key", key, "value",
			base64_string(value, strlen(value)));
	request = json_pack("{s[{sO ss ss so}] s[O {s{sO}}] s[{s{s[{sO ss ss ss}] s[O]}} {s{sO}}]}",
			    "compare", "key", key, "target", "VALUE", "result", "LESS", "value",
			    base64_string(value, EPOCH_DIGITS), "success", put, "request_range",
			    "key", key, "failure", "request_txn", "compare", "key", key, "target",
			    "VERSION", "result", "EQUAL", "version", "0", "success", put,
			    "request_range", "key", key);
	json_decref(put);
	return request;
}

static int parse_value(const json_t *reply, struct hf_witness_value *stored, struct hf_error *error)
{
	const json_t *responses = json_object_get(reply, "responses");
	const json_t *range = json_object_get(
		json_array_get(responses, json_array_size(responses) - 1), "response_range");
	const json_t *coded =
		json_object_get(json_array_get(json_object_get(range, "kvs"), 0), "value");
	char value[VALUE_SIZE] = "", *end;

	*stored = (struct hf_witness_value){ 0, 0 };
	if (!json_is_object(range))
		return hf_fail(error, -EPROTO, "its answer is not etcd's");
	if (!json_object_get(range, "kvs"))
		return 0;
	if (json_is_string(coded))
		sodium_base642bin((uint8_t *)value, sizeof(value) - 1, json_string_value(coded),
				  json_string_length(coded), NULL, NULL, NULL, BASE64);
	stored->epoch = strtoull(value, &end, 10);
	if (end == value + EPOCH_DIGITS)
		stored->token = strtoull(end, &end, 16);
	return stored->token ? 0 : hf_fail(error, -EPROTO, "its key holds something else");
}

static int read_reply(struct hf_witness *witness, const CURLMsg *done,
		      struct hf_witness_value *stored, struct hf_error *error)
{
	struct member *member = witness->members;
	const char *message;
	long status = 0;
	json_t *reply;
	int err;

	while (member->curl != done->easy_handle)
		member++;
	if (done->data.result)
		return hf_fail(error, -EHOSTUNREACH, "%s",
			       *member->error_text ?
				       member->error_text :
				       witness->lib.curl_easy_strerror(done->data.result));
	witness->lib.curl_easy_getinfo(member->curl, CURLINFO_RESPONSE_CODE, &status);
	reply = json_loads(hf_text_get(&member->reply), 0, NULL);
	message = json_string_value(json_object_get(reply, "message"));
	if (status == 200)
		err = parse_value(reply, stored, error);
	else
		err = hf_fail(error, -EPROTO, "it answers with HTTP status %ld%s%.100s", status,
			      message ? ": " : "", message ? message : "");
	json_decref(reply);
	if (!err)
		witness->preferred = (size_t)(member - witness->members);
	return err;
}

static int post(struct hf_witness *witness, struct member *member, const char *body)
{
	hf_text_free(&member->reply);
	member->error_text[0] = '\0';
	witness->lib.curl_easy_setopt(member->curl, CURLOPT_POSTFIELDS, body);
	return witness->lib.curl_multi_add_handle(witness->multi, member->curl) ? -ENOMEM : 0;
}

/* Sends @body to one member after another, until one has answered or all have failed. */
static int query_members(struct hf_witness *witness, const char *body,
			 struct hf_witness_value *stored, struct hf_error *error)
{
	size_t count = witness->urls.count, asked = 0, failed = 0;
	int64_t next = 0;

	for (;;) {
		const CURLMsg *done;
		int64_t wait;
		int left;

		if (asked < count && hf_now() >= next) {
			if (post(witness, &witness->members[(witness->preferred + asked++) % count],
				 body))
				return hf_fail_memory(error);
			next = hf_now() + STAGGER;
		}
		if (witness->lib.curl_multi_perform(witness->multi, &left))
			return hf_fail_memory(error);
		while ((done = witness->lib.curl_multi_info_read(witness->multi, &left))) {
			int err = read_reply(witness, done, stored, error);

			if (!err || ++failed == count)
				return err;
			next = 0;
		}
		wait = asked < count ? MAX(next - hf_now(), 0) / HF_NS_PER_MS + 1 : TIMEOUT_MS;
		witness->lib.curl_multi_poll(witness->multi, NULL, 0, (int)wait, NULL);
	}
}

int hf_witness_query(struct hf_witness *witness, const struct hf_witness_value *claim,
		     struct hf_witness_value *stored, struct hf_error *error)
{
	json_t *request = make_request(witness->key, claim);
	char *body = json_dumps(request, JSON_COMPACT);
	int err = body ? query_members(witness, body, stored, error) : hf_fail_memory(error);

	for (size_t i = 0; i < witness->urls.count; i++)
		witness->lib.curl_multi_remove_handle(witness->multi, witness->members[i].curl);
	free(body);
	json_decref(request);
	return err;
}
