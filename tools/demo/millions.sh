# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash

# millions EXPRESSION: set REPLY to bit/s as Mbit/s, or to nanoseconds as ms.
millions()
{
	evaluate "$1"
	REPLY=$((((REPLY) + 5000) / 10000))
	printf -v REPLY '%d.%02d' $((REPLY / 100)) $((REPLY % 100))
}
