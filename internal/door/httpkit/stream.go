package httpkit

import (
	"io"
	"net/http"
	"time"
)

// A client that takes nothing of a long answer for this long loses the rest.
const streamPatience = 30 * time.Second

// StreamJSON answers with JSON that is too long to hold in memory. If write fails
// half-way, the connection is cut, so that nobody takes the part for the whole.
func StreamJSON(w http.ResponseWriter, write func(io.Writer) error) error {
	out := &jsonStream{w: w, control: http.NewResponseController(w)}
	err := write(out)
	if err != nil && out.begun {
		_ = out.control.SetWriteDeadline(time.Unix(1, 0)) // fails only if the client has left
	}
	return err
}

type jsonStream struct {
	w       http.ResponseWriter
	control *http.ResponseController
	begun   bool
}

func (s *jsonStream) Write(p []byte) (int, error) {
	if !s.begun {
		s.begun = true
		setJSONHeaders(s.w.Header())
	}
	if err := s.control.SetWriteDeadline(time.Now().Add(streamPatience)); err != nil {
		return 0, err
	}
	return s.w.Write(p)
}

func setJSONHeaders(h http.Header) {
	h.Set("Content-Type", "application/json")
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
}
