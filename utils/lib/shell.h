/* SPDX-License-Identifier: GPL-2.0 */
/* As much of the shell's language as a plain script needs. Nothing is ever run. */
#ifndef PFQ_SHELL_H
#define PFQ_SHELL_H

#include "util.h"

#define MAX_COMMAND	65536	/* bytes, with continued lines and variables */
#define MAX_ARGUMENTS	1024
#define MAX_VARIABLES	4096

/* It stands in a word for what only running the script would tell. No input can hold it. */
#define UNKNOWABLE	'\1'

/* One command, without its redirections. */
struct simple_command {
	char *words[MAX_ARGUMENTS];
	int count;
	char next;		/* what follows: 0, ';', '|', '(', or 'a' and 'o' for && and || */
	char *here_document;	/* the word that ends it, or NULL */
	char unknown[64];	/* the first thing that was UNKNOWABLE */
	char storage[MAX_COMMAND + MAX_ARGUMENTS + 2];
};

struct shell {
	void *variables;
	int variable_count;
	bool literal;		/* as in a log: only quotes mean anything */

	/* In "A=1 B=$A", the assignments that the next one sees before they are made. */
	char *const *earlier;
	int earlier_count;
};

void shell_free(struct shell *shell);

/* Take the first command off *@line. Return 0, or -1 after a message. */
int shell_split(struct shell *shell, const char **line, const struct place *place,
		struct simple_command *command);

/* The length of the name in NAME=VALUE, or 0. */
size_t shell_assigns(const char *word);

/* Unless it is @certain to happen, the variable's value is no longer known. */
int shell_assign(struct shell *shell, const char *word, bool certain, const struct place *place);

#endif /* PFQ_SHELL_H */
