package config

import (
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Changes says how changes are recorded and served.
type Changes struct {
	Hold         time.Duration // how long a change is served as a metric
	ConfirmAfter time.Duration // how long something must be absent to count as removed
	Retention    time.Duration
	Teams        *access.Teams // who is told; nil: none
	UserNames    bool          // keep who, and not only a digest
}

// DefaultChanges are those of a configuration that sets none.
func DefaultChanges() Changes {
	return Changes{Hold: time.Hour, ConfirmAfter: 5 * time.Minute, Retention: 400 * 24 * time.Hour}
}
