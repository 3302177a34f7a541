package e2e

import (
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// sameSet compares lists whose order is not promised.
func sameSet(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Errorf("%s is %q, want %q", what, got, want)
	}
}

// exactFields fails unless the JSON object has these fields, none null, and no others.
func exactFields(t *testing.T, text []byte, want ...string) map[string]json.RawMessage {
	t.Helper()
	var fields map[string]json.RawMessage
	check(t, json.Unmarshal(text, &fields))
	sameSet(t, "the list of fields", slices.Collect(maps.Keys(fields)), want...)
	for name, value := range fields {
		if string(value) == "null" {
			t.Errorf("%s is null in %s", name, text)
		}
	}
	return fields
}

// mentions reports whether text holds all the words, in any case.
func mentions(text string, words ...string) bool {
	text = strings.ToLower(text)
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, strings.ToLower(word)) })
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v in vain until %s", patience, what)
		}
	}
}

// reply is a whole response. If none came, the status is 0 and err says why.
type reply struct {
	t       *testing.T
	request string
	status  int
	header  http.Header
	body    []byte
	err     error
}

func (r reply) is(status int) reply {
	r.t.Helper()
	if r.err != nil {
		r.t.Fatalf("%s: %v", r.request, r.err)
	}
	if r.status != status {
		r.t.Fatalf("%s answered %d %.500s, want %d", r.request, r.status, r.body, status)
	}
	return r
}

func (r reply) ok() reply {
	r.t.Helper()
	return r.is(http.StatusOK)
}

type apiError struct {
	Code    string `json:"error"`
	Message string `json:"message"`
}

// refused checks a JSON error, with the conventions that all of them keep, and
// that its message holds the words.
func (r reply) refused(status int, code string, words ...string) reply {
	r.t.Helper()
	got := decode[apiError](r.is(status))
	exactFields(r.t, r.body, "error", "message")
	if got.Code != code || got.Message == "" || !mentions(got.Message, words...) {
		r.t.Errorf("%s answered %s, want %s and a message with %q", r.request, r.body, code, words)
	}
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		if seconds, err := strconv.Atoi(r.header.Get("Retry-After")); err != nil || seconds < 1 {
			r.t.Errorf("%s answered %d with Retry-After %q", r.request, status, r.header.Get("Retry-After"))
		}
	}
	return r
}

func (r reply) hasHeader(name, want string) reply {
	r.t.Helper()
	equal(r.t, name+" of "+r.request, r.header.Get(name), want)
	return r
}

func decode[T any](r reply) T {
	r.t.Helper()
	if kind := r.header.Get("Content-Type"); !strings.Contains(kind, "json") {
		r.t.Errorf("%s answered with Content-Type %q, want JSON", r.request, kind)
	}
	var value T
	if err := json.Unmarshal(r.body, &value); err != nil {
		r.t.Fatalf("%s answered %.500q: %v", r.request, r.body, err)
	}
	return value
}
