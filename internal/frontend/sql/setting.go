package sql

import "strings"

// DefaultReplicas is the name of the cluster's one setting.
const DefaultReplicas = "default_replicas"

// SetDefaultReplicas is SET GLOBAL default_replicas.
type SetDefaultReplicas struct {
	source
	Replicas int64
}

// ShowDefaultReplicas is SHOW default_replicas.
type ShowDefaultReplicas struct{ source }

func (p *parser) set() *SetDefaultReplicas {
	if !p.accept("global") {
		p.refuse("SET without GLOBAL")
	}
	if setting := p.label("the name of a setting"); !strings.EqualFold(setting.Name, DefaultReplicas) {
		p.failAt(setting.At, "there is no setting %q; there is only %s", setting.Name, DefaultReplicas)
	}
	if !p.accept("to") {
		p.expect("=")
	}
	return &SetDefaultReplicas{Replicas: p.replicaCount()}
}
