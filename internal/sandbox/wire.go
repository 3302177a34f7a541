package sandbox

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"net/http"

	"github.com/google/uuid"
)

const maxBody = 16 << 10

// mojangError is the body of Mojang's refusals.
type mojangError struct {
	Error        string `json:"error,omitempty"`
	ErrorMessage string `json:"errorMessage,omitempty"`
	Path         string `json:"path"`
}

// writeJSON prints as Mojang does, indented and with a space on both sides of
// each colon, which breaks clients that search the text instead of parsing it.
func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	text, err := json.MarshalIndent(body, "", "  ")
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	spaced := make([]byte, 0, len(text)+32)
	for line := range bytes.Lines(text) {
		// Only the first match on a line ends a key: no key or list element
		// here holds a quote.
		if key, value, found := bytes.Cut(line, []byte(`": `)); found {
			spaced = append(append(spaced, key...), `" : `...)
			line = value
		}
		spaced = append(spaced, line...)
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(spaced, '\n'))
}

func writeMojangError(w http.ResponseWriter, r *http.Request, status int, name, message string) {
	writeJSON(w, status, mojangError{Error: name, ErrorMessage: message, Path: r.URL.Path})
}

func writeThrottled(w http.ResponseWriter, r *http.Request) {
	writeMojangError(w, r, http.StatusTooManyRequests, "", "RateLimiter disallowed request")
}

func undashed(id uuid.UUID) string {
	return hex.EncodeToString(id[:])
}
