package game

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/signin"
)

// chat is the game's text format. Nothing that a player sent ever goes into one.
type chat struct {
	Text  string `json:"text"`
	Color string `json:"color,omitempty"`
	Bold  bool   `json:"bold,omitempty"`
	Extra []chat `json:"extra,omitempty"`
}

func disconnect(w io.Writer, parts ...chat) error {
	message, err := json.Marshal(chat{Extra: parts})
	if err != nil {
		return err
	}
	return writePacket(w, 0x00, sized(message))
}

func (p *Port) refuse(w io.Writer, english string) error {
	message, _ := p.cfg.Community.Language.Retell(english)
	return disconnect(w, chat{Text: message, Color: "red"})
}

func (p *Port) login(ctx context.Context, conn net.Conn, protocol int32, ip netip.Addr) error {
	name, err := readLoginStart(conn)
	if err != nil {
		return err
	}
	if protocol < protocol1_8 {
		return p.refuse(conn, "Use Minecraft 1.8 or newer to get a code.")
	}
	if err := p.logins.Take(ip); err != nil {
		return p.refuse(conn, identity.AsError(err).Message)
	}

	_ = conn.SetDeadline(time.Now().Add(loginPatience)) // fails only on a closed connection
	key, err := p.key.current()
	if err != nil {
		return err
	}
	secret, err := agreeOnSecret(conn, protocol, key)
	if err != nil {
		return err
	}
	w, err := encrypted(conn, secret)
	if err != nil {
		return err
	}

	code, err := p.codes.IssueGameCode(ctx, name, loginHash(slices.Concat(secret, key.public)), ip)
	_ = conn.SetDeadline(time.Now().Add(greetingPatience))
	if err != nil {
		e := identity.AsError(err)
		if e.Cause != nil && ctx.Err() == nil {
			p.log.Warn("no game code given", "code", e.Code, "ip", ip, "cause", e.Cause.Error())
		}
		return p.refuse(w, e.Message)
	}
	l := p.cfg.Community.Language // the game names its own only after the login, which never ends here
	return disconnect(w,
		chat{Text: l.Say("Your sign-in code is") + "\n\n"},
		chat{Text: code, Color: "gold", Bold: true},
		chat{Text: "\n\n" + l.Say("Enter it within %s minutes, and only at", fmt.Sprint(signin.GameCodeLife.Minutes())) + "\n"},
		chat{Text: p.cfg.Origin + "/dash/signin", Color: "aqua"},
		chat{Text: "\n\n" + l.Say("Never give it to anybody else, or to another site.") + "\n" + l.Say("Whoever has it can sign in as you."), Color: "red"},
	)
}

func agreeOnSecret(conn io.ReadWriter, protocol int32, key serverKey) ([]byte, error) {
	token := randomBytes(tokenLength)
	if err := writeEncryptionRequest(conn, protocol, key.public, token); err != nil {
		return nil, err
	}
	response, err := readEncryptionResponse(conn, protocol)
	if err != nil {
		return nil, err
	}
	if !response.signed {
		echoed, err := key.decrypt(response.token, tokenLength)
		if err != nil || subtle.ConstantTimeCompare(echoed, token) != 1 {
			return nil, errors.New("the verify token came back wrong")
		}
	}
	return key.decrypt(response.secret, secretLength)
}
