package demo

import (
	"embed"
	"fmt"
	"hash/crc32"
	"html/template"
	"net/http"
	"time"
)

//go:embed map
var mapFiles embed.FS

// Map is the sandbox's example of a site with no login of its own. Like a web map, it
// loads tiles and keeps a stream open. It knows its visitor only from the gate's headers.
func Map() http.Handler {
	page := template.Must(template.ParseFS(mapFiles, "map/index.html"))
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		_ = page.Execute(w, struct { // fails only if the browser has left
			Name, Groups string
			Tiles        [24]struct{}
		}{Name: r.Header.Get("X-Auth-Request-Preferred-Username"), Groups: r.Header.Get("X-Auth-Request-Groups")})
	})
	mux.HandleFunc("GET /tiles/{tile}", func(w http.ResponseWriter, r *http.Request) {
		colours := []string{"#5d9b3a", "#6fae45", "#3f76c4", "#d8c98a", "#7d7d7d"}
		w.Header().Set("Content-Type", "image/svg+xml")
		_, _ = fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1 1"><rect width="1" height="1" fill="%s"/></svg>`,
			colours[int(crc32.ChecksumIEEE([]byte(r.PathValue("tile")))>>8)%len(colours)])
	})
	mux.HandleFunc("GET /live", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		for step := 0; ; step++ {
			_, _ = fmt.Fprintf(w, "data: Alex is at x=%d, z=%d\n\n", step, 64-step)
			_ = http.NewResponseController(w).Flush() // the context ends if the browser has left
			select {
			case <-time.After(time.Second):
			case <-r.Context().Done():
				return
			}
		}
	})
	return mux
}
