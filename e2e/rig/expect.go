package rig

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

func Check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func Equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// SameSet compares lists whose order is not promised.
func SameSet(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Errorf("%s is %q, want %q", what, got, want)
	}
}

// ExactFields fails unless the JSON object has these fields, none null, and no others.
func ExactFields(t *testing.T, text []byte, want ...string) map[string]json.RawMessage {
	t.Helper()
	var fields map[string]json.RawMessage
	Check(t, json.Unmarshal(text, &fields))
	SameSet(t, "the list of fields", slices.Collect(maps.Keys(fields)), want...)
	for name, value := range fields {
		if string(value) == "null" {
			t.Errorf("%s is null in %s", name, text)
		}
	}
	return fields
}

// Mentions reports whether text holds all the words, in any case.
func Mentions(text string, words ...string) bool {
	text = strings.ToLower(text)
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, strings.ToLower(word)) })
}

func Eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v in vain until %s", Patience, what)
		}
	}
}

// Reply is a whole response. If none came, the status is 0 and err says why.
type Reply struct {
	t       *testing.T
	Request string
	Status  int
	Header  http.Header
	Body    []byte
	Err     error
}

func (r Reply) Is(status int) Reply {
	r.t.Helper()
	if r.Err != nil {
		r.t.Fatalf("%s: %v", r.Request, r.Err)
	}
	if r.Status != status {
		r.t.Fatalf("%s answered %d %.500s, want %d", r.Request, r.Status, r.Body, status)
	}
	return r
}

func (r Reply) Ok() Reply {
	r.t.Helper()
	return r.Is(http.StatusOK)
}

type apiError struct {
	Code    string `json:"error"`
	Message string `json:"message"`
}

// Refused checks a JSON error, with the conventions that all of them keep, and
// that its message holds the words.
func (r Reply) Refused(status int, code string, words ...string) Reply {
	r.t.Helper()
	got := Decode[apiError](r.Is(status))
	ExactFields(r.t, r.Body, "error", "message")
	if got.Code != code || got.Message == "" || !Mentions(got.Message, words...) {
		r.t.Errorf("%s answered %s, want %s and a message with %q", r.Request, r.Body, code, words)
	}
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		if seconds, err := strconv.Atoi(r.Header.Get("Retry-After")); err != nil || seconds < 1 {
			r.t.Errorf("%s answered %d with Retry-After %q", r.Request, status, r.Header.Get("Retry-After"))
		}
	}
	return r
}

func (r Reply) HasHeader(name, want string) Reply {
	r.t.Helper()
	Equal(r.t, name+" of "+r.Request, r.Header.Get(name), want)
	return r
}

func Decode[T any](r Reply) T {
	r.t.Helper()
	if kind := r.Header.Get("Content-Type"); !strings.Contains(kind, "json") {
		r.t.Errorf("%s answered with Content-Type %q, want JSON", r.Request, kind)
	}
	var value T
	if err := json.Unmarshal(r.Body, &value); err != nil {
		r.t.Fatalf("%s answered %.500q: %v", r.Request, r.Body, err)
	}
	return value
}
