// SPDX-License-Identifier: GPL-2.0
#include "server/gateway.h"
#include "store/store.h"

/* How many polls a value with no ttl may miss before the cache is not believed. */
#define POLLS_MISSED	3

/* What the polled values in a range say of reading it. */
struct outlook {
	struct range range;
	u16 *words;		/* as far as they hold them */
	bool *is_known;
	u64 life;		/* the shortest of their lifetimes; NEVER if there are none */
	bool is_pending;
	bool is_doubtful;	/* one is too old or in error, or two disagree */
};

static void note_words(struct outlook *outlook, struct range part, const u16 *words)
{
	for (u32 i = 0; i < part.count; i++) {
		u32 at = part.address + i - outlook->range.address;

		if (at >= outlook->range.count)
			continue;
		outlook->is_doubtful |= outlook->is_known[at] && outlook->words[at] != words[i];
		outlook->is_known[at] = true;
		outlook->words[at] = words[i];
	}
}

/* With the device locked. Each value is judged by its own lifetime. */
static void look(const struct route *route, struct outlook *outlook, u64 time)
{
	const struct device *device = route->device;

	for (const struct value *value = device->values;
	     value < device->values + device->num_polled; value++) {
		u64 life = value->ttl ?: POLLS_MISSED * value->interval;

		if (!range_overlaps(value->range, outlook->range))
			continue;
		life = MIN(life, route->settings->max_age);
		outlook->life = MIN(outlook->life, life);
		outlook->is_pending |= value->poll == MODBUS_STATUS_PENDING;
		outlook->is_doubtful |= value_status(value, time) || time >= value->time + life;
		note_words(outlook, reg_range(value->reg), value->words);
		if (value->reg->scale_from)
			note_words(outlook, reg_range(value->reg->scale_from), &value->exponent);
	}
}

/*
 * Nothing is known of registers that are not mapped. Those among mapped ones come with
 * the polls, and count as current for a few of them; the rest are always read.
 */
static u64 choose_max_age(const struct route *route, const struct outlook *outlook)
{
	if (route->settings->max_age != NEVER)
		return MIN(outlook->life, route->settings->max_age);
	if (outlook->life == NEVER)
		return 0;
	return MIN(outlook->life, POLLS_MISSED * route->device->settings.interval);
}

static enum step read_through(struct route *route, struct call *call)
{
	bool is_known[READ_BITS_MAX];
	struct outlook outlook = { call->query.read, call->words, is_known, NEVER, false, false };

	memset(is_known, false, outlook.range.count);
	pthread_mutex_lock(&route->device->lock);
	look(route, &outlook, now());
	pthread_mutex_unlock(&route->device->lock);

	/* The poll that is about to bring it serves every client at once. */
	if (outlook.is_pending && route->settings->max_age)
		return call_park(call, route->device, EX_GATEWAY_TARGET);
	if (!outlook.is_doubtful && !memchr(is_known, false, outlook.range.count))
		return call_answer(call, call->words);
	call->request.max_age = choose_max_age(route, &outlook);
	return STEP_SUBMIT;
}

static u8 result_exception(const struct call *call)
{
	const struct request *request = &call->request;

	switch (request->status) {
	case MODBUS_STATUS_EXCEPTION:
		return request->exception;
	case MODBUS_STATUS_DENIED:
		return request->op == MODBUS_OP_TRANSACT ? EX_FUNCTION : EX_ADDRESS;
	case MODBUS_STATUS_INVALID:
	case MODBUS_STATUS_RANGE:
		return EX_VALUE;
	case MODBUS_STATUS_BUSY:
		return EX_BUSY;
	default:
		return device_is_local(call->device) ? EX_FAILURE : EX_GATEWAY_TARGET;
	}
}

static enum step relay(struct call *call)
{
	const struct request *request = &call->request;

	if (request->status)
		return call_refuse(call, result_exception(call));
	if (request->op != MODBUS_OP_TRANSACT)
		return call_answer(call, request->words);
	call->reply.size = request->size;
	memcpy(call->reply.bytes, request->bytes, request->size);
	return STEP_DONE;
}

/* Its polls will find it again, and clients are not to fill the bus with timeouts. */
static bool is_dead(struct device *device)
{
	bool is_offline;

	pthread_mutex_lock(&device->lock);
	is_offline = device->state == MODBUS_STATE_OFFLINE;
	pthread_mutex_unlock(&device->lock);
	return is_offline && device->num_polled;
}

static enum step forward(struct route *route, struct call *call)
{
	struct request *request = call_forward(call, route->device);

	if (route->settings->access != SERVER_READ_WRITE)
		request->flags = 0;
	request->status = request_check(route->device, request);
	if (request->status)
		return relay(call);
	if (is_dead(route->device))
		return call_refuse(call, EX_GATEWAY_TARGET);
	return request->op == MODBUS_OP_READ ? read_through(route, call) : STEP_SUBMIT;
}

static enum step route_step(struct responder *responder, struct call *call)
{
	struct route *route = container_of(responder, struct route, responder);

	if (call->has_result)
		return relay(call);
	if (route->collides)
		return call_refuse(call, EX_GATEWAY_PATH);
	if (!route->device)
		return call_refuse(call, EX_GATEWAY_TARGET);
	return forward(route, call);
}

void gateway_init(struct gateway *gateway, const struct server_settings *settings)
{
	gateway->settings = settings;
	for (u32 i = 0; i < settings->gateway.count; i++)
		gateway->routes[i] = (struct route) {
			.responder.step = route_step,
			.settings = settings,
			.unit_id = settings->gateway.offers[i].unit_id,
		};
}

void gateway_clear(struct gateway *gateway)
{
	for (u32 i = 0; i < gateway->settings->gateway.count; i++)
		device_put(gateway->routes[i].device);
}

/* A device that is unplugged keeps its unit, which is then dead rather than unknown. */
static void route_bind(struct route *route, const struct offer *offer, struct findings *findings)
{
	device_put(route->device);
	route->device = store_get(offer->device);
	if (!route->device)
		findings_add(findings, WARN_SOURCE_UNUSABLE,
			     "gateway: there is no device %s; declare it, or plug it in",
			     offer->device);
	else if (offer->unit_id == UNIT_DEFAULT)
		route->unit_id = route->device->settings.unit_id;
}

void gateway_bind(struct gateway *gateway, struct responder *units[UNITS],
		  struct findings *findings)
{
	const struct server_settings *settings = gateway->settings;
	const struct offer_list *list = &settings->gateway;
	u32 claims[UNITS] = {};

	if (*settings->layout && settings->unit_id)
		claims[settings->unit_id]++;
	for (u32 i = 0; i < list->count; i++) {
		route_bind(&gateway->routes[i], &list->offers[i], findings);
		if (gateway->routes[i].unit_id != UNIT_DEFAULT)
			claims[gateway->routes[i].unit_id]++;
	}

	for (u32 i = 0; i < list->count; i++) {
		struct route *route = &gateway->routes[i];
		const char *name = list->offers[i].device;

		if (route->unit_id == UNIT_DEFAULT)
			continue;
		units[route->unit_id] = &route->responder;
		route->collides = claims[route->unit_id] > 1;
		if (route->collides)
			findings_add(findings, WARN_ADDR_COLLISION,
				     "gateway: %s is not alone at unit %u; move it with %s@UNIT",
				     name, route->unit_id, name);
	}
}
