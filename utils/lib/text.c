// SPDX-License-Identifier: GPL-2.0
/* The one place that decodes input: UTF-8, UTF-16 or UTF-32, with any line ending. */
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

#include "text.h"

#define REPLACEMENT	0xfffd
#define DOS_END_OF_FILE	0x1a

static int read_byte(struct text *text)
{
	if (text->held)
		return text->ahead[--text->held];
	text->size++;
	return getc_unlocked(text->file);
}

static void unread_byte(struct text *text, int byte)
{
	if (byte != EOF)
		text->ahead[text->held++] = byte;
}

/* Without a byte-order mark, the zeros beside a first ASCII character tell the encoding. */
void text_open(struct text *text, FILE *file, const char *name, uint64_t max_size)
{
	int first[4], i;

	*text = (struct text){ .file = file, .place.file = name, .max_size = max_size, .unit = 1 };
	for (i = 0; i < 4; i++)
		first[i] = read_byte(text);
	while (i--)
		unread_byte(text, first[i]);

	text->big_endian = !first[0] || (first[0] == 0xfe && first[1] == 0xff);
	if (text->big_endian)
		text->unit = first[1] ? 2 : 4;
	else if (!first[1] || (first[0] == 0xff && first[1] == 0xfe))
		text->unit = first[2] || first[3] ? 2 : 4;
}

static int64_t read_unit(struct text *text)
{
	int64_t unit = 0, byte;
	unsigned int i;

	for (i = 0; i < text->unit; i++) {
		byte = read_byte(text);
		if (byte == EOF)
			return i ? REPLACEMENT : EOF;
		unit |= byte << 8 * (text->big_endian ? text->unit - 1 - i : i);
	}
	return unit;
}

static int64_t finish_utf8(struct text *text, int lead)
{
	static const int64_t least[] = { 0, 0x80, 0x800, 0x10000 };
	int more = lead >= 0xf0 ? 3 : lead >= 0xe0 ? 2 : 1, byte, i;
	int64_t code = lead & (0x3f >> more);

	if (lead < 0xc2 || lead > 0xf4)
		return REPLACEMENT;
	for (i = 0; i < more; i++) {
		byte = read_byte(text);
		if ((byte & 0xc0) != 0x80) {
			unread_byte(text, byte);
			return REPLACEMENT;
		}
		code = code << 6 | (byte & 0x3f);
	}
	return code < least[more] ? REPLACEMENT : code;
}

static int64_t read_character(struct text *text)
{
	int64_t code = read_unit(text), low;

	if (code < 0x80)
		return code;
	if (text->unit == 1) {
		code = finish_utf8(text, code);
	} else if (text->unit == 2 && code >> 10 == 0xd800 >> 10) {
		low = read_unit(text);
		if (low >> 10 == 0xdc00 >> 10)
			code = 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
	}
	return code > 0x10ffff || code >> 11 == 0xd800 >> 11 ? REPLACEMENT : code;
}

/* Undo what word processors and input methods do. Return EOF for a character to leave out. */
static int64_t plain(int64_t code)
{
	switch (code) {
	case '\f':
	case 0xa0:
	case 0x2000 ... 0x200a:
	case 0x202f:
	case 0x3000:
		return ' ';
	case 0x201c ... 0x201e:
		return '"';
	/* C1 controls, which a legacy code page can spell by chance. */
	case 0x80 ... 0x9f:
		return REPLACEMENT;
	case 0x2212:
		return '-';
	case 0xff01 ... 0xff5e:
		return code - 0xff01 + '!';
	case DOS_END_OF_FILE:
	case 0x200b:
	case 0xfeff:
		return EOF;
	default:
		return code;
	}
}

static char *put_utf8(char *end, int64_t code)
{
	int more = code >= 0x10000 ? 3 : code >= 0x800 ? 2 : code >= 0x80;

	*end++ = more ? (0xff80 >> more) | code >> 6 * more : code;
	while (more--)
		*end++ = 0x80 | (code >> 6 * more & 0x3f);
	return end;
}

int text_read_line(struct text *text)
{
	char *end = text->line;
	bool ends_crlf;
	int64_t code;

	text->place.line++;
	while ((code = read_character(text)) != EOF) {
		if (text->size > text->max_size)
			return fail(&text->place, "the file is larger than %u MiB",
				    (unsigned int)(text->max_size >> 20));
		ends_crlf = text->after_return && code == '\n';
		text->after_return = code == '\r';
		code = plain(code);
		if (ends_crlf || code == EOF)
			continue;
		if (code == '\r' || code == '\n')
			break;
		if ((code < ' ' && code != '\t') || code == 0x7f)
			return fail(&text->place, "control character U+%04X: this is not text",
				    (unsigned int)code);
		end = put_utf8(end, code);
		if (end - text->line > MAX_LINE)
			return fail(&text->place, "the line is longer than %d bytes", MAX_LINE);
	}
	*end = '\0';
	if (ferror(text->file))
		return fail(&text->place, "%s", strerror(errno));
	return code != EOF || end != text->line;
}

char *text_trim(char *string)
{
	size_t length;

	string += strspn(string, " \t");
	for (length = strlen(string); length && strchr(" \t", string[length - 1]); length--)
		string[length - 1] = '\0';
	return string;
}

bool text_fold(const char *string, char *folded, size_t size)
{
	char *end = folded;
	wchar_t character;
	int length;

	for (; *string; string += length) {
		length = 1;
		if (end + 5 > folded + size)
			return false;
		if (isascii(*string))
			character = *string;
		else
			length = mbtowc(&character, string, MB_CUR_MAX);
		if (length < 0)
			return false;
		end = put_utf8(end, towlower(character));
	}
	*end = '\0';
	return true;
}

int text_width(const char *string)
{
	wchar_t character;
	int width = 0, length;

	for (; (length = mbtowc(&character, string, MB_CUR_MAX)) > 0; string += length)
		width += abs(wcwidth(character));
	return width;
}
