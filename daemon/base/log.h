/* SPDX-License-Identifier: GPL-2.0 */
/* Messages: those that go to the log, and those handed back to a caller. */
#ifndef BASE_LOG_H
#define BASE_LOG_H

#include "base/util.h"

/* One line on standard error, after the program's name. For any thread. */
void log_line(const char *format, ...) __printf(1, 2);
/* Like log_line(), for news that a program may rather tell in its own way. */
#define log_news(...) (log_hides_news ? (void)0 : log_line(__VA_ARGS__))
extern bool log_hides_news;

/* Why something failed, in words. Each caller on the way up adds the place. */
struct error {
	char text[1024];
};

/* Both return false, so that a failing function can return their result. */
bool fail(struct error *error, const char *format, ...) __printf(2, 3);
/* Put "PLACE: " before the message. */
bool fail_at(struct error *error, const char *format, ...) __printf(2, 3);

#endif
