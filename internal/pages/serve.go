package pages

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

// This file is the one way from a request to a reply: a turn, the question, its answer, and then its rendering.

// turnPatience is how long a page waits for others.
const turnPatience = 15 * time.Second

// route is a page.
type route struct {
	title string
	// fields are the parameters that its form always shows, and others those that only links give.
	fields, others string
	topic          query.Topic
	answer         func(request) (reply, error)
}

// request is a page's question, and what can answer it. Templates get only its frame, and answers.
type request struct {
	*frame
	pages    *Pages
	data     Data
	view     *query.View
	question query.Question
}

const (
	homePath     = "./"
	policyPath   = "policy"
	workbookPath = "review.xlsx"
)

func routes() map[string]route {
	return map[string]route{
		homePath:     {title: "Quick BI Exporter", others: "team", answer: request.home},
		"people":     {title: "People", fields: "q account team workspace role role_type permission state privileged at", others: "user", answer: request.people},
		"workspaces": {title: "Workspaces", fields: "q team at", others: "workspace", answer: request.workspaces},
		"roles":      {title: "Roles", fields: "q team workspace role_type permission finding privileged at", others: "role state drift", answer: request.roles},
		"public":     {title: "Public works", fields: "q team workspace at", topic: query.Works, answer: request.public},
		"changes":    {title: "Changes", fields: "q role team workspace change since until", others: "user id before", answer: request.changes},
		policyPath:   {title: "Policy", fields: "rule team at", answer: request.policy},
		workbookPath: {title: "Quick BI access review", others: "since at team", answer: request.workbook},
	}
}

// Paths lists the pages besides the landing page, without their first slash.
func Paths() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(routes())), func(path string) bool { return path == homePath })
}

func (r route) parameters() []string { return strings.Fields(r.fields + " " + r.others) }

// reply is an answer in one format.
type reply struct {
	status      int // 0: OK
	contentType string
	fileName    string // of a download
	write       func(io.Writer) error
	// streamed says that it is written as it is read, and needs no inventory for that.
	streamed bool
}

func asJSON(write func(io.Writer) error) reply {
	return reply{contentType: "application/json", write: write}
}

func (r request) asHTML(template string, page any) reply { return r.pages.asHTML(template, page) }

func (p *Pages) asHTML(template string, view any) reply {
	return reply{contentType: "text/html; charset=utf-8", write: func(w io.Writer) error { return p.templates.ExecuteTemplate(w, template, view) }}
}

// unavailable is a refusal that is not the asker's fault.
type unavailable string

func (u unavailable) Error() string { return string(u) }

// Serve answers a request for a page. It calls load only once it has its turn, as an inventory takes much memory.
func (p *Pages) Serve(w http.ResponseWriter, r *http.Request, path string, load func(context.Context) Data) error {
	body := newSpool(p.options.ScratchDir)
	defer body.close()
	answer, err := p.prepare(r, cmp.Or(path, homePath), load, body)
	if busy, isBusy := errors.AsType[unavailable](err); isBusy {
		w.Header().Set("Retry-After", "10")
		http.Error(w, busy.Error(), http.StatusServiceUnavailable)
		return nil
	} else if err != nil {
		http.Error(w, "The page could not be made; see the log.", http.StatusInternalServerError)
		return err
	}
	setHeaders(w, answer.contentType)
	if answer.fileName != "" {
		w.Header().Set("Content-Disposition", attachment(answer.fileName))
	}
	if answer.streamed {
		return stream(w, answer.write)
	}
	return body.send(w, cmp.Or(answer.status, http.StatusOK))
}

// prepare writes the reply to a spool during the request's turn, so that sending it holds up no other.
func (p *Pages) prepare(r *http.Request, path string, load func(context.Context) Data, body *spool) (reply, error) {
	l := p.localeFor(r)
	if path == workbookPath {
		select {
		case p.writing <- struct{}{}:
			defer func() { <-p.writing }()
		default:
			return reply{}, unavailable(l.T("Another review is being written; try again in a moment."))
		}
	}
	select {
	case p.building <- struct{}{}:
		defer func() { <-p.building }()
	case <-time.After(turnPatience):
		return reply{}, unavailable(l.T("Other pages are being built; try again in a moment."))
	case <-r.Context().Done():
		return reply{}, r.Context().Err()
	}

	data := load(r.Context())
	f := p.newFrame(r, l.In(data.TimeZone), path, data)
	answer, err := p.ask(r, f, data)
	if err != nil {
		answer = p.refuse(f, data.Data, err)
	}
	if answer.streamed {
		return answer, nil
	}
	err = body.fill(answer.write)
	if err != nil && path == workbookPath {
		err = unavailable(l.T("No review was written: %s", err))
	}
	answer.write = nil // It would keep the inventory in memory.
	return answer, err
}

func (p *Pages) ask(r *http.Request, f *frame, data Data) (reply, error) {
	if err := f.sortOutParameters(r.URL.RawQuery); err != nil {
		return reply{}, err
	}
	q, err := query.Parse(f.query, f.Zone)
	if err != nil {
		return reply{}, err
	}
	asked := data.Data
	if f.Path == policyPath && !q.At.IsZero() { // The command check has only the store, and must agree.
		asked.Live = nil
	}
	v, err := asked.Open(q, f.route.topic)
	if err != nil {
		return reply{}, err
	}
	f.describe(v, q.Teams)
	if f.ChangesThatDay > 0 {
		f.ThatDay = f.linkToChanges(v.ThatDay(), "since", f.Param("at"))
	}
	return f.route.answer(request{f, p, data, v, q})
}
