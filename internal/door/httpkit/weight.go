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
	text, fields := measureHead(r)
	size := text + len(r.Host) + fields*fieldCost
	if r.Trailer != nil {
		size += mostTrailers + len(r.Trailer)*fieldCost
	}
	return 1 + size/headUnit
}

// leastSize is no more than the bytes that a request takes in HTTP/1.1.
func leastSize(r *http.Request) int64 {
	text, _ := measureHead(r)
	return int64(text) + max(r.ContentLength, 0)
}

// measureHead leaves out the host, which the target can hold too.
func measureHead(r *http.Request) (text, fields int) {
	text = len(r.Method) + len(r.RequestURI)
	for name, values := range r.Header {
		fields += len(values)
		for _, value := range values {
			text += len(name) + len(value)
		}
	}
	return text, fields
}
