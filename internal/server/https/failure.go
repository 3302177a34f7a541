package https

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"golang.org/x/crypto/acme"

	"irondoor/internal/identity"
)

// errFinalizing marks trouble after which the authority may have issued a certificate. It
// allows few for one name, so such an order is not repeated as quickly as one that an outage stopped.
var errFinalizing = errors.New("finishing the order")

// problemIn returns what the authority objected to, or nil if it gave no answer.
func problemIn(err error) *acme.Error {
	if failed, ok := errors.AsType[*acme.AuthorizationError](err); ok {
		problem, _ := errors.AsType[*acme.Error](errors.Join(failed.Errors...))
		return cmp.Or(problem, &acme.Error{})
	}
	if failed, ok := errors.AsType[*acme.OrderError](err); ok {
		return cmp.Or(failed.Problem, &acme.Error{})
	}
	if errors.Is(err, errNotOffered) {
		return &acme.Error{}
	}
	// An error page without a type is from some other server.
	if problem, ok := errors.AsType[*acme.Error](err); ok && problem.StatusCode < 500 && problem.ProblemType != "" {
		return problem
	}
	return nil
}

// kindOf returns the end of a problem's type (RFC 8555 §6.7).
func kindOf(problem *acme.Error) string {
	return problem.ProblemType[strings.LastIndexByte(problem.ProblemType, ':')+1:]
}

// retryAfter grows quickly after a refusal, since authorities limit failed checks, and an
// order can fail two. An authority that is down counts nothing, so it is tried sooner.
func retryAfter(err error, failures int) time.Duration {
	problem := problemIn(err)
	if problem == nil && !errors.Is(err, errFinalizing) {
		return min(5*time.Second<<min(failures-1, 10), 15*time.Minute)
	}
	wait := [...]time.Duration{2 * time.Minute, 15 * time.Minute, 30 * time.Minute, time.Hour}[min(failures-1, 3)]
	if problem != nil {
		asked, _ := acme.RateLimit(problem)
		wait = max(wait, min(asked, 24*time.Hour))
	}
	return wait
}

// explain names the likely cause, and then quotes the error.
func explain(err error, host string) string {
	likely := "The certificate authority cannot be reached. Check IRONDOOR_ACME_URL and this machine's connection; an outage passes by itself."
	if problem := problemIn(err); problem != nil {
		switch kindOf(problem) {
		case "dns":
			likely = "The name " + host + " is not in DNS yet. Give it an A or AAAA record with this machine's public address."
		case "connection":
			likely = "The authority cannot connect to " + host + ". Open ports 80 and 443 in the firewall and the router, and check that its DNS record has this machine's address."
		case "unauthorized", "tls", "incorrectResponse":
			likely = "Another server answers for " + host + ". Check its DNS records, and that no other program or CDN has ports 80 and 443."
		case "rateLimited":
			likely = "The authority has had too many orders, and asks for a pause."
		case "caa":
			likely = "A CAA record in the DNS of " + host + " forbids this authority."
		case "invalidContact", "unsupportedContact":
			likely = "The authority refuses IRONDOOR_ACME_EMAIL."
		case "externalAccountRequired":
			likely = "This authority serves only its customers' accounts, which Irondoor cannot use. Choose another in IRONDOOR_ACME_URL."
		default:
			likely = "The authority refuses to certify " + host + "."
		}
	} else if errors.Is(err, errFinalizing) {
		likely = "The authority has accepted " + host + ", but its certificate did not arrive or could not be stored."
	}
	return likely + " (" + identity.Clip(err.Error(), 500) + ")"
}
