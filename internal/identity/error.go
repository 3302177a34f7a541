package identity

import (
	"errors"
	"fmt"
	"time"
)

// Kind says whose fault an [Error] is. Each door maps it to its own protocol.
type Kind int

// The kinds of error.
const (
	Internal    Kind = iota // a bug
	Invalid                 // bad input
	Unproven                // a proof or token that is not accepted
	Forbidden               // known, but not allowed
	NotFound                // no such thing
	WrongMethod             // the thing exists, but not this way to ask for it
	Conflict                // clashes with what is stored
	TooLarge                // past a size limit
	Throttled               // past a rate limit
	Unavailable             // an upstream or the database is in trouble
)

// Error is a failure that can be shown to whoever caused it.
type Error struct {
	Kind       Kind
	Code       string        // stable, for programs
	Message    string        // what happened and what to do; safe to show
	RetryAfter time.Duration // for Throttled and Unavailable
	Cause      error         // for the log only
}

// Errorf returns an Error with a formatted message.
func Errorf(kind Kind, code, format string, args ...any) *Error {
	return &Error{Kind: kind, Code: code, Message: fmt.Sprintf(format, args...)}
}

// BadRequest returns the Error for a missing or malformed field.
func BadRequest(format string, args ...any) *Error {
	return Errorf(Invalid, "invalid_request", format, args...)
}

// Because records the cause and returns e.
func (e *Error) Because(cause error) *Error {
	e.Cause = cause
	return e
}

// After records when to try again and returns e.
func (e *Error) After(wait time.Duration) *Error {
	e.RetryAfter = wait
	return e
}

func (e *Error) Error() string {
	if e.Cause != nil {
		return e.Message + " (" + e.Cause.Error() + ")"
	}
	return e.Message
}

func (e *Error) Unwrap() error { return e.Cause }

// AsError finds the Error in err. Any other error is a bug, whose text is not
// safe to show, so it becomes the cause of an Internal one.
func AsError(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	return Errorf(Internal, "internal_error", "The server failed. Its log has the cause.").Because(err)
}

// Is reports whether err is an Error of the given kind.
func Is(err error, kind Kind) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Kind == kind
}
