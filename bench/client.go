package main

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"net/http"
	"strconv"

	"github.com/google/uuid"

	"irondoor/bench/load"
)

const (
	joinPath   = "/v1/auth/session/minecraft/join"
	verifyPath = "/v1/auth/session/minecraft/verify"

	// protocol ends a request line, and adds the headers of every request.
	protocol = " HTTP/1.1\r\nHost: 127.0.0.1:8080\r\nUser-Agent: irondoor-bench\r\n"
)

type player struct {
	name    string
	subject []byte // The player's "sub" claim, as it stands in JSON.
}

func newPlayer(name string) player {
	return player{name: name, subject: []byte(`"sub":"` + playerID(name).String() + `"`)}
}

// playerID lets the client know Mojang's answer without shared state.
func playerID(name string) uuid.UUID {
	return uuid.NewSHA1(uuid.Nil, []byte(name))
}

type session struct {
	player
	token string
	check []byte // The whole request that checks the token.
}

func newSession(p player, token string) session {
	return session{player: p, token: token, check: authorized("GET /auth/verify", token)}
}

func authorized(route, token string) []byte {
	return []byte(route + protocol + "Authorization: Bearer " + token + "\r\n\r\n")
}

func expect(c *load.Conn, request []byte, status int, text []byte) error {
	response, err := c.Do(request)
	if err != nil {
		return err
	}
	return response.Expect(status, text)
}

// post sends the parts as one JSON body, and returns the body of a 200. The
// parts may lie in the connection's previous response.
func post(c *load.Conn, path string, parts ...[]byte) ([]byte, error) {
	var length int64
	for _, part := range parts {
		length += int64(len(part))
	}
	request := append(append(c.Scratch[:0], "POST "...), path...)
	request = append(request, protocol+"Content-Type: application/json\r\nContent-Length: "...)
	request = append(strconv.AppendInt(request, length, 10), "\r\n\r\n"...)
	for _, part := range parts {
		request = append(request, part...)
	}
	c.Scratch = request

	response, err := c.Do(request)
	if err == nil {
		err = response.Expect(http.StatusOK, nil)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return response.Body, nil
}

// field finds a string in compact JSON, far more cheaply than a decoder. It
// serves only values that need no escapes.
func field(body []byte, name string) ([]byte, error) {
	_, rest, _ := bytes.Cut(body, []byte(`"`+name+`":"`))
	value, _, closed := bytes.Cut(rest, []byte(`"`))
	if !closed || len(value) == 0 {
		return nil, fmt.Errorf("no %s in %.200q", name, body)
	}
	return value, nil
}

func join(c *load.Conn, p player) (answer []byte, err error) {
	return post(c, joinPath, []byte(`{"name":"`), []byte(p.name), []byte(`"}`))
}

func verify(c *load.Conn, p player, joined []byte) (answer []byte, err error) {
	serverID, err := field(joined, "serverId")
	if err != nil {
		return nil, err
	}
	joinToken, err := field(joined, "joinToken")
	if err != nil {
		return nil, err
	}
	return post(c, verifyPath, []byte(`{"name":"`), []byte(p.name),
		[]byte(`","serverId":"`), serverID, []byte(`","joinToken":"`), joinToken, []byte(`"}`))
}

// logIn returns an access token that has the given subject. The token is valid
// until the connection's next request.
func logIn(c *load.Conn, p player, subject []byte) ([]byte, error) {
	joined, err := join(c, p)
	if err != nil {
		return nil, err
	}
	verified, err := verify(c, p, joined)
	if err != nil {
		return nil, err
	}
	token, err := field(verified, "accessToken")
	if err != nil {
		return nil, err
	}
	c.Scratch, err = expectSubject(c.Scratch[:0], token, subject)
	if err != nil {
		return nil, err
	}
	return token, nil
}

// expectSubject appends a token's claims to scratch, and fails unless they have the subject.
func expectSubject(scratch, token, subject []byte) ([]byte, error) {
	_, rest, _ := bytes.Cut(token, []byte("."))
	payload, _, _ := bytes.Cut(rest, []byte("."))
	claims, err := base64.RawURLEncoding.AppendDecode(scratch, payload)
	if err != nil {
		return nil, fmt.Errorf("read the claims of %q: %w", token, err)
	}
	if !bytes.Contains(claims, subject) {
		return nil, fmt.Errorf("got a token without %s: its claims are %q", subject, claims)
	}
	return claims, nil
}
