package server

const MaxScrapes = maxScrapes
