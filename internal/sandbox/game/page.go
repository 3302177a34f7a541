package game

import (
	_ "embed" // for the page
	"html/template"
	"net/http"
	"strings"

	"irondoor/internal/sandbox"
)

//go:embed page.html
var pageSource string

const maxForm = 4096

type pageView struct {
	Server, Name, Error string
	Screen              *Text
}

// Page asks for a player's name, joins as them, and shows the disconnect screen.
// Nothing in a request changes where the client connects.
func Page(client Client, simulator *sandbox.Simulator) http.Handler {
	page := template.Must(template.New("page").Parse(pageSource))
	return http.NewCrossOriginProtection().Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		view, status := pageView{Server: client.Server.String(), Name: "Steve"}, http.StatusOK
		if r.Method == http.MethodPost {
			r.Body = http.MaxBytesReader(w, r.Body, maxForm)
			view.Name = strings.TrimSpace(r.PostFormValue("name"))
			if player, err := simulator.Account(view.Name); err != nil {
				view.Error, status = err.Error(), http.StatusBadRequest
			} else if screen, err := client.Join(r.Context(), player); err != nil {
				view.Error, status = err.Error(), http.StatusBadGateway
			} else {
				view.Screen = &screen
			}
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.Header().Set("Cache-Control", "no-store")
		w.WriteHeader(status)
		_ = page.Execute(w, view) // fails only if the browser has left
	}))
}
