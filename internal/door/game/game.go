// Package game is the door for the game itself: just enough of an
// online-mode server to show in the server list, learn who a player is, and
// disconnect them with a code. Call [New], then [Port.Serve].
package game

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"irondoor/internal/config"
	"irondoor/internal/limit"
	"irondoor/internal/signin"
)

const (
	// Deadlines are for whole steps, so dribbling bytes gains nothing.
	greetingPatience = 5 * time.Second
	loginPatience    = 30 * time.Second // the game calls Mojang meanwhile
	farewellPatience = 2 * time.Second
)

// Port is safe for concurrent use.
type Port struct {
	cfg     *config.Config
	codes   *signin.Browsers
	log     *slog.Logger
	logins  *limit.Limiter
	key     rotatingKey
	open    connectionCounts
	warning rate.Sometimes
}

// New returns a Port.
func New(cfg *config.Config, codes *signin.Browsers, log *slog.Logger) *Port {
	return &Port{cfg: cfg, codes: codes, log: log, logins: limit.New(cfg.RateLimit, time.Minute), warning: rate.Sometimes{Interval: time.Minute}}
}

// Serve accepts players until ctx ends, and then drops those who are connected.
func (p *Port) Serve(ctx context.Context, listener net.Listener) error {
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	var connections sync.WaitGroup
	defer connections.Wait()
	for {
		conn, err := listener.Accept()
		switch {
		case err == nil:
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return err
		default: // such as running out of file descriptors
			p.log.Warn("the game port cannot accept a connection", "error", err)
			time.Sleep(time.Second)
			continue
		}
		address, _ := netip.ParseAddrPort(conn.RemoteAddr().String()) // a TCP address always parses
		ip := address.Addr().Unmap()
		if !p.open.enter(ip) {
			p.warning.Do(func() {
				p.log.Warn("the game port is turning connections away: too many from one network, or in all", "ip", ip)
			})
			_ = conn.Close()
			continue
		}
		connections.Go(func() {
			defer p.open.leave(ip)
			p.handle(ctx, conn, ip)
		})
	}
}

func (p *Port) handle(ctx context.Context, conn net.Conn, ip netip.Addr) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	defer func() {
		if cause := recover(); cause != nil {
			p.log.Error("panic on the game port", "cause", cause, "stack", string(debug.Stack()))
		}
	}()
	_ = conn.SetDeadline(time.Now().Add(greetingPatience)) // fails only on a closed connection
	hello, err := readHandshake(conn)
	switch {
	case err != nil:
	case hello.intent == intentStatus:
		err = p.status(conn, hello.protocol)
	default:
		err = p.login(ctx, conn, hello.protocol, ip)
	}
	if err != nil {
		p.log.Debug("game connection dropped", "ip", ip, "error", err)
		return
	}
	// Closing with unread input resets the connection, which can cost the player the last packet.
	if tcp, ok := conn.(*net.TCPConn); ok && tcp.CloseWrite() == nil {
		_ = conn.SetDeadline(time.Now().Add(farewellPatience))
		_, _ = io.CopyN(io.Discard, conn, maxLoginStart)
	}
}
