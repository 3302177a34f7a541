package sandbox

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
)

const oversizedBytes = 8 << 20

// serveOutage answers as the outage would, and reports whether there is one.
func serveOutage(w http.ResponseWriter, r *http.Request, outage Outage, retryAfterSeconds int) bool {
	if outage == "" {
		return false
	}
	if retryAfterSeconds > 0 && (outage == OutageHTML429 || outage == OutageJSON429 || outage == OutageHTML503) {
		w.Header().Set("Retry-After", strconv.Itoa(retryAfterSeconds))
	}
	switch outage {
	case OutageHTML403:
		writeCDNPage(w, http.StatusForbidden, "ERROR: The request could not be satisfied", "Request blocked.")
	case OutageHTML429:
		writeCDNPage(w, http.StatusTooManyRequests, "Service unavailable", "The request is blocked.")
	case OutageHTML503:
		writeCDNPage(w, http.StatusServiceUnavailable, "Service unavailable", "Try again later.")
	case OutageJSON429:
		writeThrottled(w, r)
	case OutageHang:
		// net/http notices a closed connection only once the body is read.
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
		panic(http.ErrAbortHandler) // returning would send a 200
	case OutageOversized:
		writeOversized(w)
	case OutageGarbage:
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, "\x1f\x8b\x00{\"id\" : \xff")
	default:
		http.Error(w, fmt.Sprintf("the simulator knows no outage %q", outage), http.StatusInternalServerError)
	}
	return true
}

func writeCDNPage(w http.ResponseWriter, status int, title, text string) {
	w.Header().Set("Content-Type", "text/html")
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, "<!DOCTYPE html>\n<html><head><title>%s</title></head><body><h2>%s</h2></body></html>\n", title, text)
}

// writeOversized streams a well-formed profile with no Content-Length, so only
// a client that counts what it reads has a reason to refuse it.
func writeOversized(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "application/json")
	_, _ = fmt.Fprintf(w, `{"id":%q,"name":"Oversized","properties":[{"name":"textures","value":"`, undashed(idOf("oversized")))
	chunk := strings.Repeat("A", 32<<10)
	for range oversizedBytes / len(chunk) {
		if _, err := io.WriteString(w, chunk); err != nil {
			return
		}
	}
	_, _ = io.WriteString(w, `"}]}`)
}
