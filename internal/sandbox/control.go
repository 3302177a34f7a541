package sandbox

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
)

const help = `This is Irondoor's simulated Mojang and Microsoft.
Its accounts are worth nothing elsewhere.

Control:
  POST /sandbox/players    {"name": "Steve"} gives that player's id and accessToken
  POST /sandbox/renames    {"from": "Steve", "to": "Alex"} keeps the id and accessToken
  GET  /sandbox/switches   the outages and variations in force
  PUT  /sandbox/switches   replaces them, e.g. {"hasJoinedOutage": "html-503"}; {} resets

As on sessionserver.mojang.com:
  POST /session/minecraft/join
  GET  /session/minecraft/hasJoined?username=&serverId=[&ip=]
  GET  /session/minecraft/profile/{uuid}

As on api.minecraftservices.com:
  POST /authentication/login_with_xbox
  GET  /minecraft/profile
  POST /player/certificates
  GET  /publickeys

As at Microsoft, Xbox Live and the texture host:
  GET  /authorize
  POST /token
  POST /user/authenticate
  POST /xsts/authorize
  GET  /texture/{hash}

docs/sandbox.md describes every switch.
`

func (s *Simulator) addControlRoutes() {
	s.mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = io.WriteString(w, help)
	})
	s.mux.HandleFunc("POST /sandbox/players", s.postPlayer)
	s.mux.HandleFunc("POST /sandbox/renames", s.postRename)
	s.mux.HandleFunc("GET /sandbox/switches", func(w http.ResponseWriter, _ *http.Request) {
		writeControl(w, http.StatusOK, s.Switches())
	})
	s.mux.HandleFunc("PUT /sandbox/switches", s.putSwitches)
}

func (s *Simulator) postPlayer(w http.ResponseWriter, r *http.Request) {
	req, err := readControl[struct {
		Name string `json:"name"`
	}](r)
	if err != nil {
		refuseControl(w, err)
		return
	}
	account, err := s.Account(req.Name)
	if err != nil {
		refuseControl(w, err)
		return
	}
	writeControl(w, http.StatusOK, account)
}

func (s *Simulator) postRename(w http.ResponseWriter, r *http.Request) {
	req, err := readControl[struct {
		From string `json:"from"`
		To   string `json:"to"`
	}](r)
	if err == nil {
		err = s.Rename(req.From, req.To)
	}
	if err != nil {
		refuseControl(w, err)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}

func (s *Simulator) putSwitches(w http.ResponseWriter, r *http.Request) {
	switches, err := readControl[Switches](r)
	if err == nil {
		err = switches.check()
	}
	if err != nil {
		refuseControl(w, err)
		return
	}
	s.Set(switches)
	writeControl(w, http.StatusOK, switches)
}

// readControl refuses unknown fields: a misspelt switch that did nothing would
// let a mod's test pass without the outage that it was written for.
func readControl[T any](r *http.Request) (T, error) {
	var body T
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&body)
	if errors.Is(err, io.EOF) {
		return body, errors.New("the body is empty; send a JSON object")
	}
	if err != nil {
		return body, fmt.Errorf("reading the body: %w", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return body, errors.New("the body goes on after its JSON object")
	}
	return body, nil
}

type controlError struct {
	Error   string `json:"error"`
	Message string `json:"message"`
}

func refuseControl(w http.ResponseWriter, err error) {
	status, code := http.StatusBadRequest, "invalid_request"
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	switch {
	case errors.Is(err, errFull):
		status, code = http.StatusConflict, "simulator_full"
	case errors.Is(err, errNameTaken):
		status, code = http.StatusConflict, "name_taken"
	case errors.Is(err, errNoAccount):
		status, code = http.StatusNotFound, "not_found"
	case tooLarge:
		status = http.StatusRequestEntityTooLarge
	}
	writeControl(w, status, controlError{Error: code, Message: err.Error()})
}

func writeControl[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has left
}
