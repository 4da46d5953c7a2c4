// A QuickFIX acceptor with a file store, which answers each order with one report and does nothing else.
// Usage: acceptor SETTINGS. It prints a line once it listens, and ends with its input.
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SessionSettings.h>
#include <quickfix/SocketAcceptor.h>

#include <iostream>

struct Acknowledger : FIX::NullApplication {
    void fromApp(const FIX::Message &order, const FIX::SessionID &session) noexcept override {
        FIX::Message report;
        report.getHeader().setField(35, "8");
        for (int tag : {11, 54, 55}) report.setField(tag, order.getField(tag));
        for (int tag : {17, 37}) report.setField(tag, order.getField(11));
        for (int tag : {6, 14, 39, 150}) report.setField(tag, "0");
        report.setField(151, order.getField(38));
        FIX::Session::sendToTarget(report, session);
    }
};

int main(int, char **arguments) {
    FIX::SessionSettings settings(arguments[1]);
    Acknowledger application;
    FIX::FileStoreFactory stores(settings);
    FIX::SocketAcceptor acceptor(application, stores, settings);
    acceptor.start();
    std::cout << "listening" << std::endl;
    std::cin.get();
    acceptor.stop(true);
}
