// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <libudev.h>
#include <stdio.h>
#include <sys/stat.h>

#include "cli/command.h"
#include "cli/scan_rule.h"
#include "map/reg.h"

#define ON_CONTROL	"KERNEL==\"modbus-control\""
#define BY_SERIAL	"SUBSYSTEM==\"tty\", ATTRS{serial}==\"%s\""

struct writer {
	const struct survey *survey;
	FILE *out;
	char *match;		/* NULL if udev knows no such port */
	const char *margin;	/* "#" for a rule that is not to be active */
};

/* An adapter chooses its own serial number, and udev takes a match as a pattern. */
static bool is_literal(const char *text)
{
	for (const char *c = text; c && *c; c++)
		if (!isalnum((u8)*c) && !strchr("-_.:", *c))
			return false;
	return text && *text;
}

/* Cheap adapters all have the same one. */
static bool is_unique(struct udev *udev, const char *serial)
{
	struct udev_enumerate *enumerate = udev_enumerate_new(udev);
	struct udev_list_entry *entry;
	size_t count = 0;

	udev_enumerate_add_match_subsystem(enumerate, "usb");
	udev_enumerate_add_match_sysattr(enumerate, "serial", serial);
	udev_enumerate_scan_devices(enumerate);
	udev_list_entry_foreach(entry, udev_enumerate_get_list_entry(enumerate))
		count++;
	udev_enumerate_unref(enumerate);
	return count <= 1;
}

/* By serial number if it has one of its own, and otherwise by the socket that it is in. */
static char *match_usb(struct udev_device *interface)
{
	struct udev_device *usb = udev_device_get_parent(interface);
	const char *serial = udev_device_get_sysattr_value(usb, "serial");
	const char *ports = udev_device_get_sysattr_value(usb, "bNumInterfaces");
	const char *port = udev_device_get_sysattr_value(interface, "bInterfaceNumber");

	if (!is_literal(serial) || !is_unique(udev_device_get_udev(usb), serial) || !ports || !port)
		return xasprintf("SUBSYSTEM==\"tty\", KERNELS==\"%s\"",
				 udev_device_get_sysname(interface));
	if (strtoul(ports, NULL, 10) == 1)
		return xasprintf(BY_SERIAL, serial);
	return xasprintf(BY_SERIAL ", ENV{ID_USB_INTERFACE_NUM}==\"%s\"", serial, port);
}

static char *match_port(const char *path)
{
	struct udev_device *tty = NULL, *interface;
	struct udev *udev = udev_new();
	struct stat status;
	char *match = NULL;

	if (udev && !stat(path, &status))
		tty = udev_device_new_from_devnum(udev, 'c', status.st_rdev);
	if (tty) {
		interface = udev_device_get_parent_with_subsystem_devtype(tty, "usb",
									  "usb_interface");
		match = interface ? match_usb(interface) :
				    xasprintf("KERNEL==\"%s\"", udev_device_get_sysname(tty));
	}
	udev_device_unref(tty);
	udev_unref(udev);
	return match;
}

/* Takes @value. */
static void put_property(const struct writer *writer, const char *kind, const char *name,
			 char *value)
{
	fprintf(writer->out, ", \\\n%s  ENV{MODBUS_%s%s}=\"", writer->margin, kind, name);
	for (const char *c = value; *c; c++) {
		if (strchr("%$\"", *c))
			fputc(*c == '"' ? '\\' : *c, writer->out);
		fputc(*c, writer->out);
	}
	fputc('"', writer->out);
	free(value);
}

static void put_link(const struct writer *writer, const struct found_unit *unit)
{
	const struct survey *survey = writer->survey;
	char *url = quote(survey->address->url), line[64] = "";

	if (survey->address->scheme == LINK_RTU)
		snprintf(line, sizeof(line), "%sbaud=%u,parity=%s", writer->match ? "" : ",",
			 unit->baud, parity_words[unit->parity]);
	put_property(writer, "LINK", "",
		     xasprintf("%s%s%s%s%s", writer->match ? "" : "link=", writer->match ? "" : url,
			       line, *survey->keys ? "," : "", survey->keys));
	free(url);
}

/* With no map, the one address that is known to answer gives something to read. */
static void put_unit(const struct writer *writer, const struct found_unit *unit)
{
	const struct survey *survey = writer->survey;
	const char *table = table_name(survey->probe.table);
	char name[2 * MODBUS_NAME_SIZE], *map = quote(survey->map);

	snprintf(name, sizeof(name), survey->name && survey->count == 1 ? "%s" : "%.60s%u",
		 survey->name ?: "unit", unit->unit_id);
	put_property(writer, "DEVICE_", name,
		     xasprintf("unit_id=%u%s%s", unit->unit_id, *survey->map ? ",map=" : "",
			       *survey->map ? map : ""));
	free(map);
	if (*survey->map || unit->exception)
		return;
	sprintf(strchr(name, '\0'), ".%s_%u", table, survey->probe.address);
	put_property(writer, "REGISTER_", name, xasprintf("%s=%u", table, survey->probe.address));
}

static const struct found_unit *put_rule(const struct writer *writer,
					 const struct found_unit *first)
{
	const struct found_unit *end = writer->survey->units + writer->survey->count, *unit;

	fprintf(writer->out, "%sACTION!=\"remove\", %s, TAG+=\"modbus\"", writer->margin,
		writer->match ?: ON_CONTROL);
	put_link(writer, first);
	unit = first;
	while (unit < end && unit->baud == first->baud && unit->parity == first->parity)
		put_unit(writer, unit++);
	fputc('\n', writer->out);
	return unit;
}

char *rule_text(const struct survey *survey)
{
	struct writer writer = { .survey = survey, .margin = "" };
	const struct found_unit *unit;
	char *text;
	size_t size;

	writer.out = open_memstream(&text, &size);
	if (!writer.out)
		die(EXIT_FAILURE, "%m");
	if (survey->address->scheme == LINK_RTU)
		writer.match = match_port(survey->address->host);

	fprintf(writer.out, "# Found on %s. Save this as /etc/udev/rules.d/70-modbus.rules,\n",
		survey->address->url);
	fputs("# then run: udevadm control --reload && udevadm trigger\n", writer.out);
	unit = put_rule(&writer, survey->units);
	writer.margin = "#";
	while (unit < survey->units + survey->count) {
		fputs("\n# A line has one setting: change these units to that of the others.\n",
		      writer.out);
		unit = put_rule(&writer, unit);
	}
	fclose(writer.out);
	free(writer.match);
	return text;
}
