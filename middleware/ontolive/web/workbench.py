"""The workbench."""

from flask import Blueprint

from ontolive.web.service import Service


def register(routes: Blueprint, service: Service) -> None:
    pass
