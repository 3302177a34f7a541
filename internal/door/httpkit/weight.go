package httpkit

import "net/http"

// This file measures a request's head.

const (
	// A request counts once more for each headUnit of its headers, in which a field takes fieldCost beside its text.
	headUnit  = 8 << 10
	fieldCost = 64
	// Once a request has announced a trailer, net/http keeps any that come, out of the handler's sight.
	mostTrailers = 136 << 10
)

// Weight is as how many requests one counts, by the memory that its headers take.
func Weight(r *http.Request) int {
	conn := connectionOf(r)
	if conn.multiplexed {
		return weighFields(r)
	}
	return conn.weight
}

// weigh is for the start of a handler, and settles what Weight says.
func (c *countedConn) weigh(r *http.Request) int {
	if c.multiplexed {
		return weighFields(r)
	}
	// On HTTP/1.1, net/http removes some fields from a request, and still holds their text.
	c.weight = max(weighFields(r), 1+c.head.arrived()/headUnit)
	return c.weight
}

func weighFields(r *http.Request) int {
	size := len(r.RequestURI) + len(r.Host) + len(r.Method)
	for name, values := range r.Header {
		for _, value := range values {
			size += len(name) + len(value) + fieldCost
		}
	}
	if r.Trailer != nil {
		size += mostTrailers + len(r.Trailer)*fieldCost
	}
	return 1 + size/headUnit
}
