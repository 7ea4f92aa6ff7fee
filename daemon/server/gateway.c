// SPDX-License-Identifier: GPL-2.0
#include "server/gateway.h"
#include "store/store.h"

/* How many polls a value with no ttl may miss before the cache is not believed. */
#define POLLS_MISSED	3

/* What the values in a range say of reading it. */
struct outlook {
	u64 shortest, longest;	/* of their lifetimes; 0 if there are none */
	bool is_mapped;		/* each address belongs to one */
	bool is_stale;
	bool is_pending;
};

/* With the device locked. */
static struct outlook look(const struct device *device, struct range range, u64 time)
{
	struct outlook outlook = {};
	u8 mapped[READ_BITS_MAX];

	memset(mapped, 0, range.count);
	for (const struct value *value = device->values;
	     value < device->values + device->num_polled; value++) {
		u32 start = MAX(value->range.address, range.address);
		u64 life = value->ttl ?: POLLS_MISSED * value->interval;

		if (!range_overlaps(value->range, range))
			continue;
		memset(mapped + start - range.address, 1,
		       MIN(range_end(value->range), range_end(range)) - start);
		outlook.shortest = MIN(outlook.shortest ?: life, life);
		outlook.longest = MAX(outlook.longest, life);
		outlook.is_pending |= value->poll == MODBUS_STATUS_PENDING;
		outlook.is_stale |= time >= value->time + life;
	}
	outlook.is_mapped = !memchr(mapped, 0, range.count);
	return outlook;
}

/*
 * Each value has been judged by its own ttl, so for values alone any age that is left
 * will do. Of other registers nothing is known: those that a poll brings along count as
 * current for as long as the device's usual values do, and the rest are always read.
 */
static u64 choose_max_age(const struct route *route, const struct outlook *outlook)
{
	const struct device_settings *settings = &route->device->settings;

	if (outlook->is_stale)
		return 0;
	if (route->settings->max_age != NEVER)
		return route->settings->max_age;
	if (outlook->is_mapped)
		return outlook->longest;
	return MIN(outlook->shortest, POLLS_MISSED * settings->interval);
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

static enum step forward(struct route *route, struct call *call)
{
	struct device *device = route->device;
	struct request *request = call_forward(call, device);
	struct outlook outlook = {};
	bool is_dead;

	if (route->settings->access != SERVER_READ_WRITE)
		request->flags = 0;
	request->status = request_check(device, request);
	if (request->status)
		return relay(call);

	pthread_mutex_lock(&device->lock);
	/* Its polls will find it again, and clients are not to fill the bus with timeouts. */
	is_dead = device->state == MODBUS_STATE_OFFLINE && device->num_polled;
	if (request->op == MODBUS_OP_READ)
		outlook = look(device, request->range, now());
	pthread_mutex_unlock(&device->lock);

	if (is_dead)
		return call_refuse(call, EX_GATEWAY_TARGET);
	/* The poll that is about to bring it serves every client at once. */
	if (outlook.is_pending && route->settings->max_age)
		return call_park(call, device, EX_GATEWAY_TARGET);
	request->max_age = choose_max_age(route, &outlook);
	return STEP_SUBMIT;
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

		if (route->unit_id == UNIT_DEFAULT)
			continue;
		units[route->unit_id] = &route->responder;
		route->collides = claims[route->unit_id] > 1;
		if (route->collides)
			findings_add(findings, WARN_ADDR_COLLISION,
				     "gateway: %s is not alone at unit %u; move it with %s@UNIT",
				     list->offers[i].device, route->unit_id, list->offers[i].device);
	}
}
