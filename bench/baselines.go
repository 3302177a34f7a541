package main

import (
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"net/http"

	"irondoor/bench/load"
)

const hasJoinedPath = "/session/minecraft/hasJoined"

func serve(handler http.Handler) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Println(listening + listener.Addr().String())
	return http.Serve(listener, handler)
}

func answer(w http.ResponseWriter, body string) {
	w.Header().Set("Content-Type", "application/json")
	_, _ = io.WriteString(w, body) // The client reports what it did not get.
}

// bareCommand is the floor for a token check: constant JSON, without a router.
type bareCommand struct {
	Answer string `arg:""`
}

func (b bareCommand) Run() error {
	return serve(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { answer(w, b.Answer) }))
}

// exchangesCommand is the floor for a login: it reads both requests, asks
// Mojang, and repeats two answers recorded from Irondoor, so that as many
// bytes travel.
type exchangesCommand struct {
	Mojang   string `arg:""`
	Joined   string `arg:""`
	Verified string `arg:""`
}

func (e exchangesCommand) Run() error {
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 2 * load.Connections}}
	return serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		reply := e.Joined
		if err == nil && r.URL.Path == verifyPath {
			reply, err = e.Verified, e.askMojang(client, body)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		answer(w, reply)
	}))
}

func (e exchangesCommand) askMojang(client *http.Client, body []byte) error {
	name, err := field(body, "name")
	if err != nil {
		return err
	}
	serverID, err := field(body, "serverId")
	if err != nil {
		return err
	}
	response, err := client.Get("http://" + e.Mojang + hasJoinedPath + "?username=" + string(name) + "&serverId=" + string(serverID))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("hasJoined answered %s", response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}

// The two names that mojangCommand does not confirm.
const (
	absentName    = "Absent"
	throttledName = "Throttled"
)

// mojangCommand says that everybody else has joined. The sandbox's simulator
// would add its own work to both sides of the ratio, and so flatter it.
type mojangCommand struct{}

func (mojangCommand) Run() error {
	return serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != hasJoinedPath {
			http.NotFound(w, r)
			return
		}
		switch name := r.URL.Query().Get("username"); name {
		case absentName:
			w.WriteHeader(http.StatusNoContent)
		case throttledName:
			w.Header().Set("Retry-After", "120")
			w.WriteHeader(http.StatusTooManyRequests)
		default:
			id := playerID(name)
			answer(w, fmt.Sprintf(`{"id":"%s","name":%q,"properties":[]}`, hex.EncodeToString(id[:]), name))
		}
	}))
}
