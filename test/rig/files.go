package rig

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/xuri/excelize/v2"
	"go.yaml.in/yaml/v3"
	"golang.org/x/crypto/bcrypt"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// The shipped files.
const (
	DashboardFile = "../deploy/grafana/permission-sprawl.json"
	RulesFile     = "../deploy/prometheus/rules.yml"
)

// GenerateDashboard returns the dashboard as its source has it.
func GenerateDashboard(t *testing.T) string {
	out, err := exec.Command("go", "run", "-C", "../tools/dashboard", ".").Output()
	Check(t, err)
	return string(out)
}

// Rule is a recording or alerting rule.
type Rule struct {
	Alert, Record, Expr string
	Annotations         map[string]string
}

// ReadRules returns a file's rules, and how many its largest group has.
func ReadRules(t testing.TB, path string) (rules []Rule, largestGroup int) {
	var file struct{ Groups []struct{ Rules []Rule } }
	Check(t, yaml.Unmarshal([]byte(ReadFile(t, path)), &file))
	for _, group := range file.Groups {
		rules, largestGroup = append(rules, group.Rules...), max(largestGroup, len(group.Rules))
	}
	return rules, largestGroup
}

// Mount replaces a folder's files as the kubelet does, by swapping a link.
func Mount(t *testing.T, dir string, files map[string]string) {
	version, err := os.MkdirTemp(dir, "..version")
	Check(t, err)
	for name, content := range files {
		WriteFile(t, version, name, content)
		if err := os.Symlink("..data/"+name, filepath.Join(dir, name)); !os.IsExist(err) {
			Check(t, err)
		}
	}
	Check(t, os.Symlink(version, dir+"/..new"))
	Check(t, os.Rename(dir+"/..new", dir+"/..data"))
}

// ReadWorkbook describes a workbook as Python's openpyxl reads it.
func ReadWorkbook(t *testing.T, path string) string {
	python := "/usr/bin/python3" // Debian's, which has its packages.
	if exec.Command(python, "-c", "import openpyxl").Run() != nil {
		python = OptionalTool(t, "python3 with openpyxl")
	}
	return MustRun(t, exec.Command(python, "testdata/read_workbook.py", path))
}

// WriteCertificate saves the certificate and key of a test server.
func WriteCertificate(t *testing.T, dir string, server *httptest.Server) {
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	Check(t, err)
	WriteFile(t, dir, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	WriteFile(t, dir, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
}

// HashOf returns a password as a web configuration has it.
func HashOf(t *testing.T, password string) string {
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	Check(t, err)
	return string(hash)
}

// Decide fills in the column Decision of a workbook's holders, in either language: revoke for one role, and keep for the rest.
func Decide(t simtest.T, path, revokedRole string) {
	file, err := excelize.OpenFile(path)
	Check(t, err)
	defer file.Close()
	sheet, keep, revoke := "Holders", "keep", "revoke"
	if file.GetSheetName(0) != "Summary" {
		sheet, keep, revoke = "角色成员", "保留", "撤销"
	}
	rows, err := file.GetRows(sheet)
	Check(t, err)
	for n, row := range rows[1:] {
		decision := keep
		if row[4] == revokedRole {
			decision = revoke
		}
		Check(t, file.SetCellStr(sheet, fmt.Sprint("N", n+2), decision))
	}
	Check(t, file.Save())
}
