package natsapi

import (
	"crypto/rand"
	"encoding/json"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/session"
)

// endpoint is a subject of the service, with what it has served.
type endpoint struct {
	subject string // after subjectPrefix
	lane    session.Lane
	// serve answers a request, unless it returns an error to answer with.
	serve func(*request) error

	mu    sync.Mutex
	stats micro.EndpointStats
}

// count notes a finished request. It keeps only the code of an error, since a message
// may quote one user's data and any user can read the statistics.
func (e *endpoint) count(start time.Time, code errcode.Code) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.stats.NumRequests++
	e.stats.ProcessingTime += time.Since(start)
	e.stats.AverageProcessingTime = e.stats.ProcessingTime / time.Duration(e.stats.NumRequests)
	if code != "" {
		e.stats.NumErrors++
		e.stats.LastError = string(code)
	}
}

func (e *endpoint) info() micro.EndpointInfo {
	return micro.EndpointInfo{Name: strings.ReplaceAll(e.subject, ".", "-"), Subject: subjectPrefix + e.subject, QueueGroup: micro.DefaultQueueGroup}
}

func (e *endpoint) snapshot() *micro.EndpointStats {
	e.mu.Lock()
	defer e.mu.Unlock()
	stats, info := e.stats, e.info()
	stats.Name, stats.Subject, stats.QueueGroup = info.Name, info.Subject, info.QueueGroup
	return &stats
}

// advertise answers the requests by which NATS tools find a micro service.
// micro.AddService would too, but to any reply subject, so that a reader could have it
// overwrite a table's record. Nor does it count what is answered from a goroutine.
func (s *Service) advertise() error {
	self := micro.ServiceIdentity{Name: "scand", ID: rand.Text(), Version: "1.0.0", Metadata: map[string]string{}}
	info := micro.Info{ServiceIdentity: self, Type: micro.InfoResponseType, Description: "SQL on the tables of scand"}
	for _, e := range s.endpoints {
		info.Endpoints = append(info.Endpoints, e.info())
	}
	started := time.Now().UTC()
	for verb, answer := range map[micro.Verb]func() ([]byte, error){
		micro.PingVerb: func() ([]byte, error) {
			return json.Marshal(micro.Ping{ServiceIdentity: self, Type: micro.PingResponseType})
		},
		micro.InfoVerb: func() ([]byte, error) { return json.Marshal(info) },
		micro.StatsVerb: func() ([]byte, error) {
			stats := micro.Stats{ServiceIdentity: self, Type: micro.StatsResponseType, Started: started}
			for _, e := range s.endpoints {
				stats.Endpoints = append(stats.Endpoints, e.snapshot())
			}
			return json.Marshal(stats)
		},
	} {
		if err := s.answerVerb(verb, self, answer); err != nil {
			return err
		}
	}
	return nil
}

// answerVerb subscribes to a verb as it is put to all services, to those of a name, and to this one.
func (s *Service) answerVerb(verb micro.Verb, self micro.ServiceIdentity, answer func() ([]byte, error)) error {
	for _, to := range []micro.ServiceIdentity{{}, {Name: self.Name}, self} {
		subject, err := micro.ControlSubject(verb, to.Name, to.ID)
		if err != nil {
			return err
		}
		err = s.subscribe(subject, "", func(m *nats.Msg) {
			if data, err := answer(); err == nil {
				_ = m.Respond(data) // otherwise the tool meets silence
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}
