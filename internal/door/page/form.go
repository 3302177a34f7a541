package page

import (
	"errors"
	"io"
	"mime"
	"net/http"
	"net/url"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
)

// MaxUpload is the largest form of a player's: a file of 4 MiB, and the other fields.
// Only admins may send a larger one.
const MaxUpload = 4<<20 + httpkit.LargeBody

// readForm returns a form's fields. A file's content is a field like any
// other, so nothing is written to disk. Its name is in the field NAME.filename.
func readForm(w http.ResponseWriter, r *http.Request, limit int64) (url.Values, error) {
	if !isMultipart(r) {
		return httpkit.ReadForm(w, r)
	}
	var form url.Values
	var err error = &http.MaxBytesError{Limit: limit}
	if r.ContentLength <= limit {
		r.Body = http.MaxBytesReader(w, r.Body, limit)
		form, err = readParts(r)
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		httpkit.CloseAfterAnswer(w, r) // or the server would read the rest before it answers
		if limit == httpkit.SmallBody {
			return nil, identity.Errorf(identity.TooLarge, "too_large", "The form is larger than %d KiB.", limit>>10)
		}
		return nil, identity.Errorf(identity.TooLarge, "too_large", "The upload is larger than %d MiB. Go back and choose another file.", (limit-httpkit.LargeBody)>>20)
	}
	if err != nil {
		return nil, identity.BadRequest("The form arrived broken. Go back and send it again.")
	}
	return form, nil
}

func isMultipart(r *http.Request) bool {
	kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	return kind == "multipart/form-data"
}

func readParts(r *http.Request) (url.Values, error) {
	const mostFields = 1000
	parts, err := r.MultipartReader()
	if err != nil {
		return nil, err
	}
	form := url.Values{}
	for range mostFields {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a body that was cut short
			return form, nil
		}
		if err != nil {
			return nil, err
		}
		content, err := io.ReadAll(part)
		if err != nil {
			return nil, err
		}
		if len(content) == 0 && part.FileName() == "" && part.Header.Get("Content-Type") != "" {
			continue // a file input on which nothing was chosen
		}
		form.Add(part.FormName(), string(content))
		if part.Header.Get("Content-Type") != "" || part.FileName() != "" {
			form.Add(part.FormName()+".filename", part.FileName())
		}
	}
	return nil, errors.New("too many fields")
}
