# SPDX-License-Identifier: GPL-2.0
#
# Sum up the output of "gcov --stdout" for the files of the directory "core".
# A line of a header counts once, and as run if any object ran it.

BEGIN { FS = ":" }

$3 == "Source" && $2 == 0 {
	file = substr($0, index($0, "Source:") + 7)
	while (sub(/[^\/.]+\/\.\.\//, "", file))
		;
	file = index(file, core) == 1 ? substr(file, length(core) + 1) : ""
	if (file ~ /\//)
		file = ""
	next
}

file != "" && $1 ~ /[0-9#]/ && $2 > 0 {
	ran[file, $2 + 0] += $1 !~ /#/
	if ($2 + 0 > last[file])
		last[file] = $2 + 0
}

END {
	for (file in last) {
		lines = covered = 0
		missed = ""
		for (line = 1; line <= last[file]; line++) {
			if (!((file, line) in ran))
				continue
			lines++
			if (ran[file, line])
				covered++
			else
				missed = missed " " line
		}
		printf "# %-16s %5.1f%% of %3d%s\n", file, 100 * covered / lines, lines,
		       missed ? "; not run:" missed : "" | "sort"
		all_lines += lines
		all_covered += covered
	}
	close("sort")
	printf "# in all, %.1f%% of %d lines\n", 100 * all_covered / all_lines, all_lines
	exit 100 * all_covered < least * all_lines
}
