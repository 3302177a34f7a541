package https

import (
	"errors"
	"strings"
	"time"

	"golang.org/x/crypto/acme"

	"irondoor/internal/identity"
)

// problemIn returns what the authority objected to, or nil if it gave no answer.
func problemIn(err error) *acme.Error {
	if failed, ok := errors.AsType[*acme.AuthorizationError](err); ok {
		if err = errors.Join(failed.Errors...); err == nil {
			return &acme.Error{}
		}
	}
	problem, _ := errors.AsType[*acme.Error](err)
	if problem != nil && problem.StatusCode >= 500 {
		return nil
	}
	return problem
}

// retryAfter keeps below Let's Encrypt's five failed checks an hour, of which an order
// can use two. An authority that is down counts nothing, so it is tried sooner.
func retryAfter(err error, failures int) time.Duration {
	problem := problemIn(err)
	if problem == nil {
		return min(5*time.Second<<min(failures-1, 10), 15*time.Minute)
	}
	wait := [...]time.Duration{2 * time.Minute, 15 * time.Minute, 30 * time.Minute, time.Hour}[min(failures-1, 3)]
	asked, _ := acme.RateLimit(problem)
	return max(wait, min(asked, 24*time.Hour))
}

// explain names the likely cause, and then quotes the error.
func explain(err error, host string) string {
	likely := "The certificate authority cannot be reached. Check IRONDOOR_ACME_URL and this machine's connection; an outage passes by itself."
	if problem := problemIn(err); problem != nil { // the types of RFC 8555 §6.7
		switch problem.ProblemType[strings.LastIndexByte(problem.ProblemType, ':')+1:] {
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
		case "invalidContact":
			likely = "The authority refuses IRONDOOR_ACME_EMAIL."
		default:
			likely = "The authority refuses to certify " + host + "."
		}
	}
	return likely + " (" + identity.Clip(err.Error(), 500) + ")"
}
