/* SPDX-License-Identifier: GPL-2.0 */
/* Asking each unit of one link for one address. Nothing but that read is sent. */
#ifndef CLI_SCAN_PROBE_H
#define CLI_SCAN_PROBE_H

#include "cli/scan_rule.h"
#include "store/settings.h"

#define CHOICES_MAX	256

struct choices {
	u32 items[CHOICES_MAX];
	size_t count;
};

struct sweep {
	struct choices units, bauds, parities;	/* none is empty */
	bool first;				/* stop at the first unit */
};

/*
 * Add to @survey, with progress on standard error. SIGINT ends it early, and what
 * was found stays. A tracker is waited for until then. False if the link could
 * not be opened in any setting.
 */
bool probe_link(const struct device_settings *settings, const struct sweep *sweep,
		struct survey *survey);
bool survey_has(const struct survey *survey, u32 unit_id);

#endif
