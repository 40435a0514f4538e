// SPDX-License-Identifier: GPL-2.0
/* Finds the tc commands among a script's, and refuses a script whose commands it cannot know. */
#include <stdlib.h>
#include <string.h>

#include "script.h"
#include "shell.h"
#include "text.h"

#define GET_A_LOG	"run 'sh -x SCRIPT 2>LOG', which carries the script out, and give LOG"

struct script {
	struct setup *setup;
	const struct script_reader *reader;
	struct text text;
	struct place place;	/* of the line's first part */
	struct shell shell;
	struct simple_command command;
	char line[MAX_COMMAND + 1];
	bool conditional;	/* the command depends on what an earlier one returns */
	bool exited;
	int echoed;		/* commands that a log shows on their way to "tc -batch" */
	struct place batch;	/* of that */
	int loops;		/* that are being left out */
	struct place loop;
	char *end_of_document;
};

static bool is_one_of(const char *word, const char *list)
{
	size_t length = strlen(word);
	const char *at;

	for (at = list; length && (at = strstr(at, word)); at++)
		if ((at == list || at[-1] == ' ') && (!at[length] || at[length] == ' '))
			return true;
	return false;
}

static const char *base_name(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}

bool script_mentions_tc(const char *line)
{
	char object[16], verb[16];

	for (; *line && *line != '#'; line += strcspn(line, " \t\"'"), line += !!*line)
		if (sscanf(line, "%15[a-z]%*[ \t]%15[a-z]", object, verb) == 2 &&
		    is_one_of(object, "qdisc class") && is_one_of(verb, "add replace change"))
			return true;
	return false;
}

/* Return 1, 0 at the end of the file, or -1 after a message. */
static int read_joined_line(struct script *script)
{
	size_t length = 0, part;
	bool goes_on = true;
	int status = 0;

	script->place = (struct place){ script->text.place.file, script->text.place.line + 1 };
	while (goes_on && (status = text_read_line(&script->text)) > 0) {
		const char *line = script->text.line;

		part = strlen(line);
		goes_on = part && line[part - 1] == '\\' && line[strspn(line, " \t")] != '#';
		part -= goes_on;
		if (length + part > MAX_COMMAND)
			return fail(&script->place, "the command is longer than %d bytes",
				    MAX_COMMAND);
		memcpy(script->line + length, line, part);
		length += part;
	}
	script->line[length] = '\0';
	return status ?: length > 0;
}

static int take_tc_words(struct script *script, char **words, int count)
{
	int i;

	for (i = 0; i < count; i++) {
		if (strstr(words[i], UNDECODABLE))
			return fail(&script->place, "this is not valid Unicode: save it as UTF-8");
		if (strchr(words[i], UNKNOWABLE) && !command_is_harmless(words, count))
			return fail(&script->place, "cannot tell what %s is; " GET_A_LOG,
				    script->command.unknown);
	}
	if (script->conditional && !command_is_harmless(words, count))
		return fail(&script->place, "cannot tell whether this command runs; " GET_A_LOG);
	return setup_run(script->setup, words, count, &script->place);
}

static int take_tc(struct script *script, char **words, int count)
{
	for (; count && **words == '-'; words++, count--) {
		const char *option = *words + strspn(*words, "-");

		if (abbreviates(option, "batch")) {
			script->batch = script->place;
			return 0;
		}
		if (abbreviates(option, "netns"))
			return fail(&script->place, "this command is for another namespace");
	}
	return count ? take_tc_words(script, words, count) : 0;
}

static int take_assignments(struct script *script, char ***words, int *count)
{
	bool declares = is_one_of(**words, "export readonly local declare");
	int first = declares, end = first, i;

	while (end < *count && (shell_assigns((*words)[end]) || declares))
		end++;
	/* Before a command, they hold for that alone. */
	for (i = first; i < end && end == *count; i++)
		if (shell_assigns((*words)[i]) &&
		    shell_assign(&script->shell, (*words)[i], !script->conditional, &script->place))
			return -1;
	*words += end;
	*count -= end;
	return 0;
}

static int take_other(struct script *script, char **words, int count)
{
	const char *name = base_name(*words);

	if (script->reader->strict)
		return fail(&script->place, "'%s' is not a tc command", *words);
	if (script->shell.literal) {
		if (strcmp(name, "echo") || count < 2 || !command_starts(words + 1, count - 1))
			return 0;
		script->echoed++;
		return take_tc_words(script, words + 1, count - 1);
	}

	if (strchr(name, UNKNOWABLE))
		return fail(&script->place, "cannot tell what %s is; " GET_A_LOG,
			    script->command.unknown);
	if (is_one_of(name, ". source eval sh bash xargs"))
		return fail(&script->place, "cannot follow '%s'; " GET_A_LOG, name);
	if (!strcmp(name, "exit"))
		script->exited |= !script->conditional;
	else if (!script->reader->ignores_filters &&
		 !is_one_of(name, "echo printf set true : sleep [ [[ test"))
		remark(&script->place, "'%s' is not a tc command, and is left out", name);
	return 0;
}

static int refuse_structure(struct script *script, const char *word)
{
	if (is_one_of(word, "for while until"))
		return fail(&script->place, "cannot follow a loop; " GET_A_LOG);
	if (is_one_of(word, "if case"))
		return fail(&script->place, "cannot follow '%s'; " GET_A_LOG, word);
	if (!strcmp(word, "function") || script->command.next == '(')
		return fail(&script->place, "cannot follow a function or subshell; " GET_A_LOG);
	return 0;
}

/* Return whether the command is part of a loop that is left out. */
static bool skips_loop(struct script *script, const char *word)
{
	if (script->reader->ignores_filters && is_one_of(word, "for while until") &&
	    !script->loops++)
		script->loop = script->place;
	if (!script->loops)
		return false;
	script->loops -= !strcmp(word, "done");
	return true;
}

/* Return 1 for a tc command, 0 for another, or -1 after a message. */
static int take_command(struct script *script)
{
	char **words = script->command.words;
	int count = script->command.count, skipped;

	if (!script->shell.literal && skips_loop(script, count ? *words : ""))
		return 0;
	if (!script->shell.literal && refuse_structure(script, count ? *words : ""))
		return -1;
	if (count && take_assignments(script, &words, &count))
		return -1;
	for (skipped = 0; count && is_one_of(base_name(*words), "sudo exec command { } !");
	     skipped++, count--)
		words++;
	if (!count)
		return 0;
	if (!strcmp(base_name(*words), "tc"))
		return take_tc(script, words + 1, count - 1) ?: 1;
	if (!skipped && command_starts(words, count))
		return take_tc_words(script, words, count) ?: 1;
	return take_other(script, words, count);
}

static int take_line(struct script *script, const char *line)
{
	struct simple_command *command = &script->command;
	bool was_in_loop = script->loops;
	const char *whole = line;
	int status;

	script->conditional = false;
	while (*line && !script->exited) {
		if (shell_split(&script->shell, &line, &script->place, command))
			return -1;
		status = take_command(script);
		if (status < 0)
			return -1;
		was_in_loop |= script->loops;
		/* What follows a tc command and && runs, or the script has failed. */
		script->conditional = command->next == 'o' ||
				      (command->next == 'a' && (script->conditional || !status));
		if (command->here_document) {
			free(script->end_of_document);
			script->end_of_document = copy_string(command->here_document);
		}
	}
	if (was_in_loop && script_mentions_tc(whole))
		return fail(&script->loop, "cannot follow a loop; " GET_A_LOG);
	return 0;
}

/* A document that goes to "tc -batch" holds commands. */
static int take_document_line(struct script *script, char *line)
{
	if (!strcmp(text_trim(line), script->end_of_document)) {
		free(script->end_of_document);
		script->end_of_document = NULL;
		script->batch.line = script->echoed ? 0 : script->batch.line;
		return 0;
	}
	if (!script->batch.line)
		return 0;
	script->echoed++;
	return take_line(script, line);
}

static int take_lines(struct script *script)
{
	const struct script_reader *reader = script->reader;
	int status = 0;

	while (!script->exited && (status = read_joined_line(script)) > 0) {
		char *line = script->line;

		status = reader->offer ? reader->offer(reader->context, line, &script->place) : 0;
		script->shell.literal |= *line == '+' && !reader->strict;
		if (!status && script->end_of_document)
			status = take_document_line(script, line);
		/* The other lines of a log are what the commands have printed. */
		else if (!status && (*line == '+' || !script->shell.literal))
			status = take_line(script, line + strspn(line, "+"));
		if (status < 0)
			return -1;
	}
	if (status >= 0 && script->batch.line && !script->echoed)
		return fail(&script->batch,
			    "the commands for 'tc -batch' are not here; give those");
	return status < 0 ? -1 : 0;
}

int script_read(struct setup *setup, FILE *file, const char *name,
		const struct script_reader *reader)
{
	struct script *script = allocate(1, sizeof(*script));
	int status;

	script->setup = setup;
	script->reader = reader;
	text_open(&script->text, file, name, MAX_SCRIPT_SIZE);
	status = take_lines(script);
	shell_free(&script->shell);
	free(script->end_of_document);
	free(script);
	return status;
}
