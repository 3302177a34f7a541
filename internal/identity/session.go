package identity

import (
	"fmt"
	"net/netip"
	"time"
)

// Method is how a player proved their account.
type Method string

// The methods.
const (
	MethodJoin        Method = "join"
	MethodCertificate Method = "certificate"
	MethodMicrosoft   Method = "microsoft"
	MethodGameCode    Method = "game_code"
)

// Methods lists them.
func Methods() []Method {
	return []Method{MethodJoin, MethodMicrosoft, MethodCertificate, MethodGameCode}
}

// Client is where a request came from.
type Client struct {
	IP        netip.Addr
	UserAgent string
}

// Network is what limits count by: the address, or for IPv6 its /64, which one
// household holds whole.
func Network(ip netip.Addr) netip.Addr {
	if ip = ip.Unmap(); ip.Is6() {
		return netip.PrefixFrom(ip, 64).Masked().Addr()
	}
	return ip
}

// Session is one sign-in, or one grant to a service. Every token belongs to one and dies with it.
type Session struct {
	ID        string
	Player    Profile // with the name at the time
	Method    Method
	Scopes    Scopes
	CreatedAt time.Time
	ExpiresAt time.Time // once Ended, when that happened
	Ended     bool
	IP        string
	UserAgent string
	JoinID    string // the join token's jti, for logins from a mod
	ServerID  string

	// SignInID is the sign-in that gave a grant, or that replaced a sign-in in its browser.
	SignInID string

	// The rest is set for a grant only.
	ServiceID   string
	ServiceSlug string
	ServiceName string // only in lists, and while the service exists
	Flow        Flow
	AuthTime    time.Time // when the player proved their account
	ParentID    string    // a session that this one ends with
}

// LiveAt reports whether the session's tokens work at the given time.
func (s Session) LiveAt(now time.Time) bool { return !s.Ended && now.Before(s.ExpiresAt) }

// FailingNotices sums up the logout notices that one service keeps refusing.
type FailingNotices struct {
	Slug  string
	Count int64
	Since time.Time
	Cause string // of one of the failures
}

func (f FailingNotices) String() string {
	return fmt.Sprintf("%s has not taken its logout notices since %s, and %d wait: %s", f.Slug, f.Since.Format("2 Jan 15:04 UTC"), f.Count, f.Cause)
}
