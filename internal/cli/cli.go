// Package cli is the exporter's command line.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/alecthomas/kingpin/v2"
	"github.com/prometheus/common/version"
	"github.com/prometheus/exporter-toolkit/web"
	"github.com/prometheus/exporter-toolkit/web/kingpinflag"

	"github.com/quickbiexporter/quickbi_exporter/internal/demo"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

const (
	exitFailure = 1
	// exitTrouble is for bad usage, and for diff and check, where 1 is an answer.
	exitTrouble = 2
)

// program is one run of the command line.
type program struct {
	stdout, stderr io.Writer
	logger         *slog.Logger
	demo           *demo.Demo // nil without --demo
	loaded         loadedFiles
	lastPolicy     *policy.Policy // whose lists the next load starts from

	configFile      string
	configFileSet   bool
	checkConfig     bool
	reloadInterval  time.Duration
	storagePath     string
	output          string
	useDemo         bool
	web             *web.FlagConfig
	telemetryPath   string
	externalURL     string
	routePrefix     string
	enableLifecycle bool
	logLevel        string
	logFormat       string
	restoreFile     string
	diffFile        string
	format          string
	policyFile      string
	policyFileSet   bool
	peopleFiles     []string
	reviewFiles     []string
	encoding        string
	since, at, lang string
	teams           []string
	allowPartial    bool
	toShare         bool
}

func (p *program) application() *kingpin.Application {
	app := kingpin.New("quickbi_exporter", "Prometheus exporter for Alibaba Cloud Quick BI roles and permissions.")
	app.UsageWriter(p.stdout).Version(version.Print("quickbi_exporter")).HelpFlag.Short('h')

	app.Flag("config.file", "The configuration file.").Default("config.yml").IsSetByUser(&p.configFileSet).StringVar(&p.configFile)
	app.Flag("config.check", "Validate the configuration without any network use, and exit.").BoolVar(&p.checkConfig)
	app.Flag("config.auto-reload-interval", "How often to look for a changed configuration, baseline or policy. 0s: never.").Default("0s").DurationVar(&p.reloadInterval)
	app.Flag("storage.path", "The directory in which to keep the history of access. Default: in memory only.").PlaceHolder("DIR").StringVar(&p.storagePath)
	app.Flag("demo", "Use a built-in simulated organization. Needs no file or credentials.").BoolVar(&p.useDemo)
	p.web = kingpinflag.AddFlags(app, ":19520")
	app.Flag("web.telemetry-path", "Path under which to expose metrics.").Default("/metrics").StringVar(&p.telemetryPath)
	app.Flag("web.external-url", "The URL at which browsers reach the exporter, as through a reverse proxy.").PlaceHolder("URL").StringVar(&p.externalURL)
	app.Flag("web.route-prefix", "Prefix of all routes. Default: the path of the external URL.").PlaceHolder("PATH").StringVar(&p.routePrefix)
	app.Flag("web.enable-lifecycle", "Allow reloading with POST /-/reload.").BoolVar(&p.enableLifecycle)
	app.Flag("log.level", "Least severity to log: debug, info, warn or error.").Default("info").EnumVar(&p.logLevel, "debug", "info", "warn", "error")
	app.Flag("log.format", "Log format: text or json.").Default("text").EnumVar(&p.logFormat, "text", "json")

	app.Command("serve", "Run the exporter.").Default()
	app.Command("verify", "Poll once, and print each outcome and what to do about failures. Exits 1 on any failure.").
		Flag("share", "Print a diagnosis with no name, ID, address or message, for a public bug report.").BoolVar(&p.toShare)
	app.Command("baseline", "Poll once, and write the roles as a baseline.").
		Flag("output", "The file to replace, whole or not at all. Default: standard output.").PlaceHolder("FILE").StringVar(&p.output)
	report := app.Command("report", "Write the access review, which names people: from one poll, or with --at from the store.")
	report.Flag("output", "The file to write, ending in .xlsx or .json; or - for a workbook on standard output.").PlaceHolder("FILE").Required().StringVar(&p.output)
	report.Flag("since", "Add the changes from this date or time on, from the store in --storage.path.").PlaceHolder("TIME").StringVar(&p.since)
	report.Flag("at", "Review this date or time, from the store or backup in --storage.path alone.").PlaceHolder("TIME").StringVar(&p.at)
	report.Flag("team", "Only this team's workspaces. Repeatable.").PlaceHolder("NAME").StringsVar(&p.teams)
	report.Flag("lang", "The workbook's language: en or zh.").Default("en").EnumVar(&p.lang, "en", "zh", "zh-CN")
	report.Flag("allow-partial", "Write it although some sources fail, and say which on top.").BoolVar(&p.allowPartial)
	app.Command("backup", "Write a consistent copy of the store in --storage.path, also while the exporter runs.").
		Flag("output", "The file to write, or - for standard output.").PlaceHolder("FILE").Required().StringVar(&p.output)
	app.Command("restore", "Check a backup, and make it the store in --storage.path, while no exporter uses that.").
		Arg("FILE", "The backup, or - for standard input.").Required().StringVar(&p.restoreFile)
	diff := app.Command("diff", "Compare the live roles with a baseline. Exits 0 if they are the same, 1 if they differ, 2 on trouble.")
	diff.Arg("FILE", "The baseline. Default: baseline_file of the configuration.").StringVar(&p.diffFile)
	diff.Flag("format", "Output format: text or json.").Default("text").EnumVar(&p.format, "text", "json")
	check := app.Command("check", "Check house rules, a list of leavers or finished reviews. Exits 0 if all hold, 1 if not, 2 if it cannot tell.")
	check.Flag("policy", "The rules. Default, with no other file: policy_file of the configuration.").PlaceHolder("FILE").IsSetByUser(&p.policyFileSet).StringVar(&p.policyFile)
	check.Flag("people", "A CSV, text or .xlsx list of people who must hold nothing.").PlaceHolder("FILE").StringsVar(&p.peopleFiles)
	check.Flag("review", "A filled-in workbook, whose revoked grants must be gone. Repeatable.").PlaceHolder("FILE").StringsVar(&p.reviewFiles)
	check.Flag("encoding", "That of the text files of --people and --review, such as gbk. Default: UTF-8.").PlaceHolder("NAME").StringVar(&p.encoding)
	check.Flag("at", "Judge the access of this date or time, from the store or backup in --storage.path alone.").PlaceHolder("TIME").StringVar(&p.at)
	check.Flag("format", "Output format: text or json.").Default("text").EnumVar(&p.format, "text", "json")
	return app
}

// Run runs the command in args and returns its exit code. It calls parsed once the
// command line has been read: until then, help and completion print to os.Stdout.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer, parsed func()) int {
	p := &program{stdout: stdout, stderr: stderr}
	command, err := p.application().Parse(args)
	parsed()
	if err == nil && p.reloadInterval < 0 {
		err = errors.New("--config.auto-reload-interval cannot be negative")
	}
	if err != nil {
		p.showError(fmt.Errorf("%w; try --help", err))
		return exitTrouble
	}
	if command == "serve" && !p.checkConfig {
		log := newLogQueue(stderr)
		defer log.Close()
		p.stderr = log
	}
	err = p.run(ctx, command)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errDifferent), errors.Is(err, errViolated):
		return exitFailure
	}
	p.showError(err)
	if command == "diff" || command == "check" {
		return exitTrouble
	}
	return exitFailure
}

func (p *program) run(ctx context.Context, command string) (err error) {
	if p.logger, err = newLogger(p.stderr, p.logLevel, p.logFormat); err != nil {
		return err
	}
	if queue, queued := p.stderr.(*logQueue); queued {
		queue.logger = p.logger
	}
	p.limitMemory()
	if p.useDemo {
		if p.demo, err = demo.Start(); err != nil {
			return err
		}
		defer p.demo.Close()
		p.logger.Warn("Demo mode: all data is simulated")
		if p.configFileSet {
			p.logger.Warn("--demo ignores --config.file")
		}
	}
	switch {
	case p.checkConfig:
		return p.validate()
	case command == "verify" && p.toShare:
		return p.share(ctx)
	case command == "verify":
		return p.verify(ctx)
	case command == "baseline":
		return p.baseline(ctx)
	case command == "report":
		return p.report(ctx)
	case command == "backup":
		return p.backup()
	case command == "restore":
		return p.restore()
	case command == "diff":
		return p.diff(ctx)
	case command == "check":
		return p.check(ctx)
	default:
		return p.serve(ctx)
	}
}

// heapShare leaves room for the program's own code, which is a tenth of a small container.
const heapShare = 0.85

// limitMemory has the garbage collector work harder near the container's limit.
func (p *program) limitMemory(options ...memlimit.Option) {
	if strings.TrimSpace(os.Getenv("AUTOMEMLIMIT")) == "" { // Compose and Helm pass an unset variable so, and the library would refuse it.
		_ = os.Unsetenv("AUTOMEMLIMIT") // Only a bad name fails.
	}
	if _, err := memlimit.Set(append(options, memlimit.WithRatio(heapShare))...); err != nil {
		level := slog.LevelDebug // Not every system has cgroups.
		if os.Getenv("AUTOMEMLIMIT") != "" {
			level = slog.LevelWarn
		}
		p.logger.Log(context.Background(), level, "Go's memory limit was not set", "err", err)
	}
}

// showError shows the error that ends the program. A log pipeline gets JSON; a
// person gets one problem to a line.
func (p *program) showError(err error) {
	if p.logger != nil && p.logFormat == "json" {
		p.logger.Error("Exiting", "err", err)
		return
	}
	fmt.Fprintln(p.stderr, "quickbi_exporter:", usertext.PrintableLines(err.Error()))
}
