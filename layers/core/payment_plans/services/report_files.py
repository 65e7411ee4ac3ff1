"""Where reports' files are, and getting rid of them. They hold customers' names."""

from payment_plans.domain.ids import bare
from payment_plans.domain.reports.report import Report, ReportState
from payment_plans.services.session import Session
from payment_plans.store import listing
from payment_plans.store.transaction import Transaction


def key_of(session: Session, report: Report) -> str:
    return f"{_folder(session)}{report.id}-{report.edition}.csv"


def expire_all(session: Session) -> None:
    """Call it once a customer's details are erased. It is safe to repeat, and goes on where it was cut off.

    Reports that are ready keep their totals, and those that are pending start again.
    """
    app, swept = session.app, False
    for report in listing.children(app.table, session.merchant_id, Report, ""):
        if not swept:  # A crash or a restore from backup can leave a file that no report names.
            app.report_files.delete_all(_folder(session))
            swept = True
        if report.state in (ReportState.PENDING, ReportState.READY):
            give_up(Session(app, session.merchant_id), report.id)


def give_up(session: Session, report_id: str) -> None:
    def change(tx: Transaction) -> Report:
        report = tx.get(Report, report_id)
        before = report.model_copy()
        report.give_up_file(tx.now)
        return before

    delete(session, session.transact(change))


def delete(session: Session, report: Report) -> None:
    session.app.report_files.delete(key_of(session, report), report.contents.file)


def _folder(session: Session) -> str:
    return f"{bare(session.merchant_id)}/"
